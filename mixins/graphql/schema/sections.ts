/*
 * Building and validating a schema of a thousand services takes seconds. So it is built in sections that share no type,
 * and only the section with a change is built again. Joining them is quick.
 */
import type { GraphQLFieldConfig, GraphQLNamedType, GraphQLScalarType, GraphQLSchema, GraphQLType } from "graphql";
import { peers } from "../peers.ts";
import { addResolvers } from "../resolve/resolvers.ts";
import { composeSchema } from "./compose.ts";
import { type Candidates, type Contribution, contributionOf, parsedPart, ROOT_TYPES } from "./parts.ts";
import type { Report } from "./report.ts";

export interface Section {
  schema: GraphQLSchema;
  /** It is the only section, and cannot be taken apart. */
  isWhole?: boolean;
  types: GraphQLNamedType[];
  /** The scalar that all sections share, if this one uses it. */
  json?: GraphQLScalarType;
  fields: { root: string; name: string; owner: string; config: GraphQLFieldConfig<unknown, unknown> }[];
}

interface Typed {
  type: GraphQLType;
  args?: readonly Typed[];
}

const SECTIONS = 128;

/** A field of the type `Query` ties its own type to every other. */
const needsWholeSchema = (all: Contribution[]) =>
  all.some(({ links }) => ROOT_TYPES.some((root) => links.includes(root)));

/** Puts all that name the same type or field into one section. The scalar `shared` does not count. */
export function splitIntoSections(candidates: Candidates, shared: string | undefined): Map<number, Candidates> {
  const all = [...candidates.values()].flat();
  if (needsWholeSchema(all)) return new Map([[0, candidates]]);

  const leaders = new Map<string, string>();
  function leaderOf(home: string): string {
    let leader = home;
    while (leaders.has(leader)) leader = leaders.get(leader) as string;
    if (leader !== home) leaders.set(home, leader);
    return leader;
  }
  const firstUsers = new Map<string, string>();
  for (const { home, links } of all) {
    for (const name of links) {
      const other = firstUsers.get(name);
      if (other === undefined) firstUsers.set(name, home);
      else if (name !== shared) {
        const [first, second] = [leaderOf(home), leaderOf(other)].sort() as [string, string];
        if (first !== second) leaders.set(second, first);
      }
    }
  }
  const numberOf = (text: string) =>
    Array.from(text).reduce((sum, each) => (sum * 31 + each.charCodeAt(0)) % 65_521, 0) % SECTIONS;
  const sections = Map.groupBy(candidates, ([name, [best]]) => numberOf(leaderOf(best?.home ?? name)));
  return new Map([...sections].map(([number, members]) => [number, new Map(members)]));
}

/** The part of the schema that these can serve, if any. */
export function buildSection(
  candidates: Candidates,
  json: GraphQLScalarType | undefined,
  report: Report,
): Section | undefined {
  const own = new Map(candidates);
  // The scalar belongs to no service, hence the empty name.
  if (json) own.set("", [contributionOf("", [parsedPart(json.name, `scalar ${json.name}`, "GraphqlMixin")])]);
  const composed = composeSchema(own, report);
  if (!composed.kept.some(({ service }) => service !== "")) return undefined;
  const schema = addResolvers(composed.schema, composed.kept, report);

  return needsWholeSchema(composed.kept)
    ? { schema, isWhole: true, types: [], fields: [] }
    : { schema, ...takeApart(schema, json) };
}

/** The types and root fields of a schema, changed to use the one `json` scalar that all sections share. */
function takeApart(schema: GraphQLSchema, json: GraphQLScalarType | undefined): Omit<Section, "schema"> {
  const { GraphQLList, GraphQLNonNull, isIntrospectionType, isListType, isNonNullType } = peers().graphql;
  function shared(type: GraphQLType): GraphQLType {
    if (isNonNullType(type)) return new GraphQLNonNull(shared(type.ofType) as never);
    if (isListType(type)) return new GraphQLList(shared(type.ofType));
    return type.name === json?.name ? json : type;
  }
  const types = Object.values(schema.getTypeMap()).filter(
    (type) => !isIntrospectionType(type) && type.name !== json?.name,
  );
  const members = types.flatMap((type) => ("getFields" in type ? Object.values<Typed>(type.getFields()) : []));
  const args = [...members, ...schema.getDirectives()].flatMap((each): readonly Typed[] => each.args ?? []);
  const ofJson = [...members, ...args].filter((each) => String(each.type).replace(/\W/g, "") === json?.name);
  for (const each of ofJson) each.type = shared(each.type);

  const fields = [schema.getQueryType(), schema.getMutationType()].flatMap((type) =>
    Object.entries(type?.toConfig().fields ?? {}).flatMap(([name, config]) => {
      // The field that stands in for a missing query belongs to nobody.
      const owner = config.astNode?.loc?.source.name;
      return owner === undefined ? [] : { root: String(type), name, owner, config };
    }),
  );
  const own = types.filter(({ name }) => !ROOT_TYPES.includes(name));
  return { fields, types: own, json: ofJson.length > 0 ? json : undefined };
}

export function joinSections(sections: Section[]): GraphQLSchema | null {
  const { GraphQLBoolean, GraphQLObjectType, GraphQLSchema } = peers().graphql;
  if (sections.length === 0) return null;
  const whole = sections.find(({ isWhole }) => isWhole);
  if (whole) return whole.schema;

  const all = sections
    .flatMap(({ fields }) => fields)
    .sort((a, b) => Number(a.owner > b.owner) - Number(a.owner < b.owner));
  const [queryFields, mutationFields] = ROOT_TYPES.map((root) => {
    const entries = all.filter((field) => field.root === root).map(({ name, config }) => [name, config] as const);
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  });
  const query = new GraphQLObjectType({ name: "Query", fields: queryFields ?? { _empty: { type: GraphQLBoolean } } });
  const mutation = mutationFields && new GraphQLObjectType({ name: "Mutation", fields: mutationFields });
  const directives = new Map(sections.flatMap(({ schema }) => schema.getDirectives()).map((each) => [each.name, each]));

  const json = sections.find((section) => section.json)?.json;
  const types: Record<string, GraphQLNamedType> = Object.create(null);
  for (const type of [...sections.flatMap((section) => section.types), query, mutation, json])
    if (type) types[type.name] = type;

  // Given the types, the constructor would walk through every field of each. The sections have done that already, so
  // the schema is made empty, and its getters answer from them.
  const schema = new GraphQLSchema({ directives: [...directives.values()], assumeValid: true });
  Object.assign(types, schema.getTypeMap());
  schema.getTypeMap = () => types;
  schema.getQueryType = () => query;
  schema.getMutationType = () => mutation;
  schema.getImplementations = (type) => {
    const owner = sections.find((section) => section.schema.getType(type.name));
    return owner?.schema.getImplementations(type) ?? { objects: [], interfaces: [] };
  };
  return schema;
}
