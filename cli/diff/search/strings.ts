import escapeRegExp from "lodash/escapeRegExp.js";
import { CharBase, CharSet, type Concatenation, type Element, JS, type NoParent } from "refa";
import { ANYTHING, NOTHING, ofKind, type Term, Terms } from "../schema/terms.ts";
import { examplesOf, toRegExp } from "../schema/text.ts";
import { allOf, among, type Demands, isFound, MAX_SIZE, type Outcome, type Searcher, sizeRange } from "./outcome.ts";

export function findString(demands: Demands, searcher: Searcher): Outcome {
  const { min, max } = sizeRange(demands);
  if (min > max) return "none";
  if (min > MAX_SIZE) return "unknown";
  const goal = allOf(searcher.terms, demands);
  const formats = ofKind(demands.meet, "format").flatMap(({ name }) => examplesOf(name, min));
  const plain = ["a", "b", "c", "1", "!", "\\", "("].map((character) => character.repeat(Math.max(min, 1)));
  const guess = among([...formats, ...plain, "", "aa"], goal);
  if (isFound(guess)) return guess;

  const sources = (rules: Demands["meet"]) => ofKind(rules, "pattern").map(({ source }) => source);
  const taken = ofKind(demands.break, "enum").flatMap(({ values }) => [...values] as string[]);
  const literals = taken.map((text) => escapeRegExp(text));
  const avoided = [...sources(demands.break), ...(taken.length > 0 ? [`^(?:${literals.join("|")})$`] : [])];
  const match = findMatch(sources(demands.meet), avoided, demands, searcher);
  return isFound(match) && !isFound(among([match.value], goal)) ? "unknown" : match;
}

/*
 * Finds text that matches some patterns and not others, or proves that there is none. A pattern becomes states, each of
 * which says what must hold of the rest of the text once a character has been read. That is a formula of other states,
 * so a lookahead is only one more `and`. The search reads one character of each class that the patterns tell apart.
 */

const MAX_CHARACTER = 0x10ffff;
const END = -1;
/** The characters that an example is made of, if it can be. */
const READABLE = Array.from("abcdefghijklmnopqrstuvwxyz1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ-_. !", (each) =>
  each.charCodeAt(0),
);

/** What must hold after `character`, or at the `END`. `previous` is the character before it, or `END` at the start. */
type Step = (character: number, previous: number) => Term;

/** A pattern that is not understood, such as one with a back reference, is left out: the caller checks the match. */
function findMatch(wanted: string[], avoided: string[], demands: Demands, searcher: Searcher): Outcome<string> {
  const { min, max } = sizeRange(demands);
  const machine = new Machine();
  const { terms } = machine;
  const start = terms.and([
    ...wanted.map((source) => machine.add(source) ?? ANYTHING),
    ...avoided.map((source) => terms.not(machine.add(source) ?? NOTHING)),
  ]);
  const alphabet = machine.alphabet();
  const seen = new Set<string>();
  let layer = [{ state: start, text: "", previous: END }];
  for (let length = 0; length <= max && layer.length > 0; length++) {
    const next: typeof layer = [];
    for (const { state, text, previous } of layer) {
      if (length >= min && machine.step(state, END, previous) === ANYTHING) return { value: text };
      searcher.spend(alphabet.length / 20);
      for (const character of alphabet) {
        const after = machine.step(state, character, previous);
        const behind = machine.looksBehind ? character : 0;
        const key = `${after.id} ${behind} ${Math.min(length + 1, min)}`;
        if (after === NOTHING || seen.has(key)) continue;
        seen.add(key);
        next.push({ state: after, text: text + String.fromCodePoint(character), previous: behind });
      }
    }
    layer = next;
  }
  return "none";
}

class Machine {
  readonly terms = new Terms();
  looksBehind = false;
  readonly #sets: CharSet[] = [];
  readonly #steps = new Map<Term, Step>();

  /** The state in which text has the pattern somewhere in it. */
  add(source: string): Term | undefined {
    try {
      const { expression } = JS.Parser.fromLiteral(toRegExp(source) as RegExp).parse({
        backreferences: "throw",
        maxBackreferenceWords: 0,
      });
      const here = this.#choice(expression.alternatives, ANYTHING);
      const anywhere: Term = this.#state((character, previous) =>
        this.terms.or([this.step(here, character, previous), character === END ? NOTHING : anywhere]),
      );
      return anywhere;
    } catch {
      return undefined;
    }
  }

  alphabet(): number[] {
    const rank = (character: number) => (READABLE.includes(character) ? READABLE.indexOf(character) : character + 100);
    const pick = (set: CharSet) =>
      READABLE.find((each) => set.has(each)) ?? (set.ranges.find(({ min }) => min > 32) ?? set.ranges[0])?.min ?? 0;
    return new CharBase([CharSet.all(MAX_CHARACTER), ...this.#sets]).sets.map(pick).sort((a, b) => rank(a) - rank(b));
  }

  step(state: Term, character: number, previous: number): Term {
    const { terms } = this;
    if (state.kind === "not") return terms.not(this.step(state.term, character, previous));
    if (state.kind !== "and" && state.kind !== "or") return (this.#steps.get(state) as Step)(character, previous);
    return terms[state.kind](state.terms.map((each) => this.step(each, character, previous)));
  }

  #state(step: Step): Term {
    const state = this.terms.ref();
    this.#steps.set(state, step);
    return state;
  }

  #test(characters: CharSet): (character: number) => boolean {
    // A pattern that is not in Unicode mode sees the first half of a pair of surrogates.
    const astral = characters.maximum < MAX_CHARACTER && characters.has(0xd800);
    const set = characters.resize(MAX_CHARACTER).union(astral ? [{ min: 0x10000, max: MAX_CHARACTER }] : []);
    this.#sets.push(set);
    return (character) => character !== END && set.has(character);
  }

  #choice(alternatives: NoParent<Concatenation>[], next: Term): Term {
    return this.terms.or(
      alternatives.map(({ elements }) => elements.reduceRight((rest, element) => this.#element(element, rest), next)),
    );
  }

  #element(element: NoParent<Element>, next: Term): Term {
    const { terms } = this;
    switch (element.type) {
      case "CharacterClass": {
        const has = this.#test(element.characters);
        return this.#state((character) => (has(character) ? next : NOTHING));
      }
      case "Alternation":
        return this.#choice(element.alternatives, next);
      case "Quantifier":
        return this.#repeat(element, next);
      case "Assertion": {
        const holds = element.kind === "ahead" ? this.#choice(element.alternatives, ANYTHING) : this.#behind(element);
        return terms.and([element.negate ? terms.not(holds) : holds, next]);
      }
      default:
        throw new Error("The pattern is not understood.");
    }
  }

  /** The parser writes `^` and `\b` as looks at one character. */
  #behind({ alternatives }: { alternatives: NoParent<Concatenation>[] }): Term {
    const [only, ...others] = alternatives.flatMap(({ elements }) => elements);
    if (only?.type !== "CharacterClass" || others.length + alternatives.length > 1)
      throw new Error("The pattern looks too far behind.");
    this.looksBehind ||= !only.characters.isAll;
    const has = this.#test(only.characters);
    return this.#state((_character, previous) => (has(previous) ? ANYTHING : NOTHING));
  }

  #repeat({ alternatives, min, max }: NoParent<Extract<Element, { type: "Quantifier" }>>, next: Term): Term {
    const rounds = max === Infinity ? min : max;
    let state = max === Infinity ? this.#loop(alternatives, next) : next;
    for (let round = rounds; round > 0; round--) {
      if (this.#steps.size > 20_000) throw new Error("The pattern is too large.");
      state = this.terms.or([this.#choice(alternatives, state), round > min ? next : NOTHING]);
    }
    return state;
  }

  #loop(alternatives: NoParent<Concatenation>[], next: Term): Term {
    // A round that reads no character comes back to the loop while it is open, and adds nothing.
    let isOpen = false;
    const loop = this.#state((character, previous) => {
      if (isOpen) return NOTHING;
      isOpen = true;
      const after = this.step(body, character, previous);
      isOpen = false;
      return after;
    });
    const body = this.terms.or([next, this.#choice(alternatives, loop)]);
    return loop;
  }
}
