/** A fault in a schema itself, as opposed to a value that does not fit it. */
export class SchemaError extends Error {
  override name = "SchemaError";
  /** The faulty field, such as `lines[].qty`. Empty when the schema as a whole is at fault. */
  readonly path: string;
  /** What is wrong, worded to follow the path. */
  readonly problem: string;

  constructor(path: string, problem: string, options?: ErrorOptions) {
    super(`${path || "The schema"} ${problem}`, options);
    this.path = path;
    this.problem = problem;
  }

  /** The message for a schema kept under `key`: `params.title has unknown type "strng"`. */
  under(key: string): string {
    const joint = this.path === "" || this.path.startsWith("[") ? "" : ".";
    return `${key}${joint}${this.path} ${this.problem}`;
  }
}
