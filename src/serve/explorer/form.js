// The form's seeds and options: shows the question in them, and changes it as they change.

import { currentQuestion, go } from "./address.js";
import { button, byId, element, named } from "./dom.js";
import { MEASURES, canReverse, measuresOf } from "./measures.js";
import { counted } from "./numbers.js";
import { enterName, setUpSearch } from "./search.js";
import { visible } from "./text.js";

/** What "More digits" asks for: each interval within this share of its score. */
const PRECISION = 0.0001;
/** The start of a name that tells its kind: `item:` of `item:tent`, or `u` of `u123`. */
const KIND = /^[\p{L}_]+(:|(?=\d+$))/u;
/** Where names start in more ways than this, their starts are not taken for kinds. */
const MOST_KINDS = 6;

/** Every kind of name that an answer has held, so that a filter does not hide the way back. */
const kinds = new Set();
/** The control that the user is typing into. An answer that arrives meanwhile leaves it alone. */
let editing;

export function setUpForm() {
  setUpSearch();
  byId("ask").onsubmit = (event) => {
    event.preventDefault();
    enterName();
  };
  byId("ask").oninput = (event) => (editing = event.target);
  for (const type of ["change", "focusout"]) {
    byId("ask").addEventListener(type, () => (editing = undefined));
  }
  const on = (id, changes) => {
    const control = byId(id);
    control.onchange = () => control.reportValidity() && go(changes(control));
  };
  on("measure", ({ value }) => withMeasure(value));
  on("k", ({ value }) => ({ k: Number(value) }));
  on("only-prefix", ({ value }) => ({ only_prefix: value && [value] }));
  on("exclude-neighbors", ({ checked }) => ({ exclude_neighbors: checked }));
  on("reverse", ({ checked }) => ({ reverse: checked }));
  on("precision", ({ checked }) => ({ precision: checked && PRECISION }));
}

const takesPrecision = (measure) => MEASURES[measure].needs !== "uncertain";

/** A change of measure, which also clears the options that the new one does not take. */
function withMeasure(measure) {
  const { reverse, precision } = currentQuestion();
  return {
    measure,
    reverse: canReverse(measure) && reverse,
    precision: takesPrecision(measure) && precision,
  };
}

export function showStore(store) {
  const sizes = [counted(store.nodes, "node"), counted(store.edges, "edge")];
  const traits = ["directed", "weighted", "uncertain"].filter((trait) => store[trait]);
  const layers = store.layers.length ? [counted(store.layers.length, "layer")] : [];
  byId("store").textContent = [...sizes, ...traits, ...layers].join(" · ");
  const options = measuresOf(store).map(
    (name) => new Option(`${name}: ${MEASURES[name].title}`, name),
  );
  // To replace the same options would close the menu under a user who has opened it.
  if (byId("measure").length !== options.length) byId("measure").replaceChildren(...options);
}

export function showOptions(question, store) {
  const { measure } = question;
  const fill = (id, value) => {
    if (byId(id) !== editing) byId(id).value = value;
  };
  byId("reverse").parentElement.hidden = !store.directed && !question.reverse;
  byId("reverse").disabled = !question.reverse && !canReverse(measure);
  byId("precision").disabled = !question.precision && !takesPrecision(measure);
  fill("measure", measure);
  fill("k", question.k);
  fill("only-prefix", question.only_prefix?.[0] ?? "");
  byId("exclude-neighbors").checked = Boolean(question.exclude_neighbors);
  byId("reverse").checked = Boolean(question.reverse);
  byId("precision").checked = Boolean(question.precision);
}

export function showSeeds(seeds, unknown = []) {
  const chip = (name) => {
    const onclick = () => {
      byId("name").focus();
      go({ seeds: currentQuestion().seeds.filter((other) => other !== name) });
    };
    const ariaLabel = `Remove ${visible(name)}`;
    const remove = button({ className: "small", ariaLabel, onclick }, "×");
    if (!unknown.includes(name)) return element("li", {}, named(name), remove);
    const flag = element("small", {}, "unknown");
    return element("li", { className: "unknown" }, named(name), flag, remove);
  };
  byId("seeds").replaceChildren(...seeds.map(chip));
  byId("name").placeholder = seeds.length ? "Add another" : "Type part of a name";
  document.title = seeds.length ? `${visible(seeds.join(", "))} · rwdisk` : "rwdisk";
}

/** Offers a button for each kind of name, if the store seems to have several. */
export function showKinds(question, answer) {
  const passed = answer.results.flatMap((result) => result.paths?.[0]?.nodes ?? [result.node]);
  for (const name of [...question.seeds, ...passed]) {
    const [kind] = name.match(KIND) ?? [];
    if (kind) kinds.add(kind);
  }
  const toggle = (kind) => {
    const isOn = question.only_prefix?.[0] === kind;
    const onclick = () => go({ only_prefix: !isOn && [kind] }, { focus: true });
    return button({ ariaPressed: String(isOn), onclick }, "Only ", named(kind), "…");
  };
  const offered = kinds.size > 1 && kinds.size <= MOST_KINDS ? [...kinds].sort() : [];
  byId("kinds").replaceChildren(...offered.map(toggle));
}
