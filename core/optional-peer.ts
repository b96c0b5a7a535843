import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

/**
 * Finds a file of an optional peer dependency. If the package is missing, the error names the install command.
 * `install` lists all that the feature needs, so that one command is enough.
 */
export function resolvePeer(specifier: string, feature: string, install = specifier): string {
  try {
    return require.resolve(specifier);
  } catch (cause) {
    throw new Error(`${feature} needs a package that is not installed. Run: npm install ${install}`, { cause });
  }
}

/** Loads an optional peer dependency, at once, so that its absence stops the start and not the first request. */
export function requirePeer<Module>(name: string, feature: string, install = name): Module {
  return require(resolvePeer(name, feature, install)) as Module;
}
