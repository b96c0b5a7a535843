// Prints a token of the user "demo". Run it with the environment of a gateway.
import { jwtSecret } from "../../services/support/environment.ts";
import { demoToken } from "../../services/support/welcome.ts";

console.log(await demoToken(jwtSecret()));
