// Takes an answer away: as a CSV file, and as the command and the request that give it.

import { hasToken } from "./api.js";
import { byId, element } from "./dom.js";
import { canExplain } from "./measures.js";
import { json, shell, spreadsheet } from "./text.js";

const COLUMNS = ["rank", "node", "score", "lower", "upper", "certified"];

function csv({ results, certified }) {
  const rows = results.map((result, at) => {
    const cells = { ...result, rank: at + 1, node: spreadsheet(result.node), certified };
    return COLUMNS.map((column) => cells[column]);
  });
  return [COLUMNS, ...rows].map((row) => `${row.join(",")}\n`).join("");
}

/** An option as words of the command. A value that looks like a flag is joined to its own. */
function flag([key, value]) {
  const name = key === "k" ? "-k" : `--${key.replaceAll("_", "-")}`;
  if (value === true) return name;
  const text = String(value);
  return `${name}${text.startsWith("-") ? "=" : " "}${shell(text)}`;
}

function command({ seeds, ...options }) {
  if ([...seeds, ...(options.only_prefix ?? [])].some((text) => text.includes("\0"))) {
    return "# No command can take a name with a null character. Use the request below.";
  }
  const used = Object.entries(options).filter(([, value]) => value);
  const flags = [...used, ["format", "csv"]].map(flag);
  const names = seeds.map(shell);
  const looksLikeFlag = seeds.some((seed) => seed.startsWith("-"));
  const words = looksLikeFlag ? [...flags, "--", ...names] : [...names, ...flags];
  return ["rwdisk query STORE", ...words].join(" ");
}

function curl(body) {
  const words = ["curl", shell(new URL("query", location.origin + location.pathname).href)];
  if (hasToken()) words.push('-H "Authorization: Bearer $RWDISK_TOKEN"');
  words.push("-H 'Content-Type: application/json'", "-d", shell(json(body)));
  return words.join(" ");
}

function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** Shows a line to copy. Off loopback, a page without HTTPS has no clipboard and only selects. */
function offer(id, text) {
  const copy = byId(`copy-${id}`);
  byId(id).textContent = text;
  copy.textContent = "Copy";
  copy.onclick = async () => {
    getSelection().selectAllChildren(byId(id));
    try {
      await navigator.clipboard.writeText(text);
      copy.textContent = "Copied";
    } catch {
      copy.textContent = "Selected";
    }
  };
}

export function showExport(question, answer, store) {
  // Bounds depend on what the buffer holds, so only a cold query gives the same ones again.
  const repeatable = { ...question, cold: true };
  byId("download").onclick = () => download("closest.csv", "text/csv", csv(answer));
  offer("command", command(repeatable));
  offer("request", curl({ ...repeatable, explain: canExplain(question, store) || undefined }));
}
