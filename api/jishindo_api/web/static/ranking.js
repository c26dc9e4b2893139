// The table of municipalities or sites: it sorts, filters and shows a few hundred rows at a time.
import { $, $$, both, count, data, h, option, say, show, t } from "./dom.js";

const { CLASSES, classNames, measured, speed } = jishindo;
const STEP = 200;

const PRINTED = 15;

const plain = (text) => text.normalize("NFKC").toLowerCase();
// A municipality's highest intensity may be another site's than the one named.
const ownIntensity = ({ siteIntensity: own, intensity }) => (own < intensity ? t(` (intensity ${measured(own)})`, `（計測震度${measured(own)}）`) : []);

export const mark = (name) => h("span", { class: data.flags[name].warns ? "mark" : "mark routine" }, t(...data.flags[name].short));
const marks = (item) => item.flags.filter((name) => data.flags[name]?.about_value).map(mark);
const where = ({ prefecture, prefectureEn, detail: [en, ja] }) => [`${prefectureEn} ${en}`, `${prefecture} ${ja}`];

// Each column: its heading, what it sorts by, and its cell. `low` ones start from the lowest.
const columns = (isTowns, pick) => [
  { words: ["Rank", "順位"], low: true, numeric: true, key: (item) => item.rank, cell: (item) => h("b", {}, String(item.rank)) },
  {
    words: isTowns ? ["Municipality", "市区町村"] : ["Site", "観測点"],
    low: true,
    key: (item) => say(item.nameEn ?? item.name, item.name),
    cell: (item) => [h("button", { type: "button", class: "plain", onclick: () => pick(item) }, item.nameEn ? both(item.nameEn, item.name) : item.name), " ", marks(item), h("small", {}, both(...where(item)), ownIntensity(item))],
  },
  {
    words: ["Sv 1-2 s, cm/s", "速度応答 cm/s"],
    note: ["likely range", "推定の幅"],
    numeric: true,
    key: (item) => item.sv,
    cell: (item) => [h("b", {}, speed(item.sv)), h("small", {}, `${speed(item.low)}–${speed(item.high)}`)],
  },
  {
    words: isTowns ? ["Highest intensity", "最大震度"] : ["Intensity", "震度"],
    key: (item) => item.intensity,
    cell: ({ label, intensity }) =>
      h("span", { class: "whole" }, h("span", { class: `class c${CLASSES.indexOf(label)}` }, t(...classNames(label))), ` ${measured(intensity)}`),
  },
  isTowns
    ? { words: ["Rank by intensity", "震度での順位"], low: true, numeric: true, key: (item) => item.intensityRank, cell: (item) => String(item.intensityRank) }
    : { words: ["PGA, gal", "最大加速度 gal"], numeric: true, key: (item) => item.pga ?? -1, cell: (item) => item.pga?.toFixed(0) ?? "–" },
];

// `prefectures` are all 47, in the order of their codes. `onPick` gets a row that the user chose.
export function ranking(lists, prefectures, onPick, onFilter) {
  let sortBy = 0, reversed = false, most = STEP, selected = null;
  const kind = () => $("input[name=list]:checked").value;
  const pick = (item) => (highlight(item), onPick(item));
  const rows = new Map();

  // A prefecture has ranks of its own. The lists are strongest first.
  function rerank() {
    for (const list of [lists.towns, lists.sites]) {
      const own = list.filter((item) => [item.prefecture, ""].includes($("#prefecture").value));
      list.forEach((item, i) => (item.rank = i + 1));
      own.forEach((item, i) => (item.rank = i + 1));
      if (list === lists.towns) for (const item of own) item.intensityRank = 1 + own.filter((other) => other.intensity > item.intensity).length;
    }
  }

  function matching() {
    const prefecture = $("#prefecture").value, words = plain($("#find").value).split(/\s+/), { key, low } = columns(kind() === "towns")[sortBy];
    const order = (a, b) => (typeof key(a) === "string" ? key(a).localeCompare(key(b), "ja") : key(a) - key(b)) * (Boolean(low) !== reversed ? 1 : -1);
    return lists[kind()].filter((item) => (!prefecture || item.prefecture === prefecture) && words.every((word) => (item.text ??= plain([item.name, item.nameEn, ...where(item)].join(" "))).includes(word))).sort(order);
  }

  function highlight(item) {
    rows.get(selected)?.removeAttribute("aria-current");
    rows.get((selected = item))?.setAttribute("aria-current", "true");
  }

  function draw() {
    const own = columns(kind() === "towns", pick), found = matching();
    const heading = ({ words, note, numeric, low }, i) => {
      const rising = Boolean(low) !== reversed, onclick = () => (([sortBy, reversed] = [i, sortBy === i && !reversed]), draw(), $$("#ranking th button")[i].focus());
      return h("th", { class: numeric && "n", "aria-sort": sortBy === i && (rising ? "ascending" : "descending") },
        h("button", { type: "button", class: "plain", onclick }, t(...words), sortBy === i ? (rising ? " ↑" : " ↓") : ""), note && h("small", {}, t(...note)));
    };
    const code = prefectures.indexOf($("#prefecture").value) + 1;
    if (code || location.hash.startsWith("#pref=")) history.replaceState(null, "", code ? `#pref=${String(code).padStart(2, "0")}` : location.pathname);
    rows.clear();
    for (const item of found.slice(0, most)) {
      const onclick = (event) => event.target.closest("button") || pick(item);
      rows.set(item, h("tr", { class: "on-map", onclick }, own.map(({ cell, numeric }) => h("td", { class: numeric && "n" }, cell(item)))));
    }
    show($("#ranking thead"), h("tr", {}, own.map(heading)));
    show($("#ranking tbody"), [...rows.values()]);
    highlight(selected);
    const total = lists.totals[kind()], cut = total > lists[kind()].length;
    show($("#shown"), t(`${count(rows.size)} of ${count(found.length)} shown.`, `${count(found.length)}件中${count(rows.size)}件を表示。`),
      cut ? t(` This page has the strongest of ${count(total)}; the download has all.`, `全${count(total)}件のうち上位だけです。全件はダウンロードしてください。`) : []);
    // Paper has no controls to show what was left out.
    const filters = [$("#prefecture").value, $("#find").value.trim()].filter(Boolean).join(" "), first = Math.min(PRINTED, found.length);
    show($("#printed"), filters ? t(`Only: ${filters}. `, `絞り込み: ${filters}。`) : [], t(`The first ${first} of ${count(found.length)}.`, `${count(found.length)}件中${first}件。`));
    $("#more").hidden = rows.size >= found.length;
  }

  const setKind = (value) => ($(`input[name=list][value=${value}]`).checked = true);
  // Where some sites have no municipality, a ranking of municipalities alone could hide the strongest.
  if (!lists.towns.length || !lists.sites[0].municipality) setKind("sites");
  // Area codes run in the usual order of prefectures.
  const inEnglish = new Map([...lists.towns, ...lists.sites].map((item) => [item.prefecture, item.prefectureEn]));
  const byCode = lists.towns.filter((town) => town.area).sort((a, b) => a.area - b.area);
  $("#prefecture").append(...[...new Set([...byCode, ...lists.sites].map((item) => item.prefecture))].filter(Boolean).map((name) => option(name, inEnglish.get(name), name)));
  // The prefecture is part of the address, by its code.
  const wanted = prefectures[/^#pref=(\d+)$/.exec(location.hash)?.[1] - 1];
  if (inEnglish.has(wanted)) $("#prefecture").value = wanted;
  rerank();
  const restart = () => ((most = STEP), draw(), ($("#ranking").parentElement.scrollTop = 0));
  for (const control of [...$$("input[name=list]"), $("#find")]) control.oninput = restart;
  $("#prefecture").oninput = () => (rerank(), restart(), onFilter());
  $("#more").onclick = () => ((most += 2 * STEP), draw());
  draw();

  // Brings a row that was chosen on the map into view.
  return (item) => {
    setKind(lists.towns.includes(item) ? "towns" : "sites");
    if (!matching().includes(item)) $("#prefecture").value = $("#find").value = "";
    rerank();
    most = Math.max(STEP, matching().indexOf(item) + 20);
    selected = item;
    draw();
    $("#ranking").parentElement.scrollTop = rows.get(item).offsetTop - 80;
  };
}
