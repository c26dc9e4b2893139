// How a station table was read, with the means to correct it: its columns and unit, its sheet, or its earthquake.
import { aboutFile, hasDirectory, json, run } from "./api.js";
import { $, $$, attempt, count, h, option, show, t } from "./dom.js";

const ROLES = {
  ignore: ["not used", "使わない"],
  name: ["Station name", "観測点名"],
  intensity: ["Instrumental intensity", "計測震度"],
  pga_gal: ["Peak acceleration", "最大加速度"],
  class: ["Intensity class", "震度階級"],
  code: ["Station code", "観測点コード"],
  prefecture: ["Prefecture", "都道府県"],
  municipality: ["Municipality", "市区町村"],
  lat: ["Latitude", "緯度"],
  lon: ["Longitude", "経度"],
  pga_ns: ["Peak, north-south", "最大加速度（南北）"],
  pga_ew: ["Peak, east-west", "最大加速度（東西）"],
  pga_ud: ["Peak, up-down", "最大加速度（上下）"],
  pga_horizontal: ["Peak, horizontal", "最大加速度（水平）"],
  lat_minutes: ["Latitude, minutes", "緯度（分）"],
  lat_seconds: ["Latitude, seconds", "緯度（秒）"],
  lon_minutes: ["Longitude, minutes", "経度（分）"],
  lon_seconds: ["Longitude, seconds", "経度（秒）"],
};
const UNITS = [["gal", "gal (cm/s²)", 1], ["m/s2", "m/s²", 100], ["g", "g", 980.665], ["mm/s2", "mm/s² (0.1 gal)", 0.1]];
const LISTED = 40;

export const preview = (inputs) => json(aboutFile(inputs.table, "preview", inputs.sheet ? { sheet: inputs.sheet } : {}));

const estimate = (control, inputs) => attempt($("#problem"), control, () => run("site-estimate", inputs));

// 2021/2/13 and 2021年2月13 become 2021-02-13.
const asDate = (word) => (/^\d+[-/年月][-\d/月]*$/.test(word) ? word.replace(/[/年月]/g, "-").replace(/\b\d\b/g, "0$&") : word);

// Before 1996 a bulletin has classes, and no instrumental values.
function strength({ highest_intensity: value, highest_class: label }) {
  if (value) return t(`intensity up to ${value.toFixed(1)}, `, `最大計測震度${value.toFixed(1)}、`);
  return label ? t(`intensity up to ${jishindo.classNames(label)[0]}, `, `最大震度${label}、`) : [];
}

function directoryAdvice() {
  const words = t(
    "JMA's bulletin gives station numbers, with no names or positions. First add JMA's code_p.dat as your station directory. It is in code_p.zip, on the page that the bulletin came from. ",
    "気象庁の震度データには観測点の番号しかなく、名前も位置も分かりません。先に気象庁の code_p.dat を観測点一覧に登録してください。震度データと同じページの code_p.zip に入っています。");
  const advice = h("p", { id: "needs-directory", class: "caution", hidden: true }, words, h("a", { href: `${$("#directory") ? "" : "/"}#own-directories` }, t("Add a directory", "観測点一覧を登録")));
  hasDirectory().then((has) => (advice.hidden = has), () => {});
  return advice;
}

function earthquakes(events, choose) {
  const list = h("ul", { class: "picks" }), note = h("small");
  const pick = (event) =>
    h("li", {}, h("button", { type: "button", onclick: ({ currentTarget }) => attempt($("#problem"), currentTarget, () => choose(event.time)) },
      h("b", {}, event.time.replace("T", " ")), ` ${event.region} ${event.magnitude == null ? "" : `M${event.magnitude.toFixed(1)}`} `,
      h("small", {}, strength(event), t(`${count(event.stations)} stations`, `${count(event.stations)}観測点`))));
  const filter = (text) => {
    const words = text.normalize("NFKC").replace(/日/g, (letter, at, all) => (/\d/.test(all[at - 1] ?? "") ? " " : letter)).split(/\s+/).map(asDate);
    const found = events.filter((event) => words.every((word) => `${event.time} ${event.region}`.includes(word)));
    show(list, found.slice(0, LISTED).map(pick));
    show(note, t(`${count(found.length)} earthquakes, strongest first. Times are JST.`, `${count(found.length)}件（震度の大きい順、日本時間）`), found.length > LISTED ? t(` The first ${LISTED} are shown.`, `先頭の${LISTED}件を表示`) : []);
  };
  filter("");
  const search = h("input", { type: "search", id: "event-search", oninput: ({ target }) => filter(target.value) });
  return [directoryAdvice(), h("label", {}, t("Date or region, as in 2016-04-16", "日付か地域名で絞り込み（例: 2016-04-16）"), " ", search), note, list];
}

function sheets({ sheets: names, sheet }, inputs) {
  const pick = (name) => h("button", { type: "button", disabled: name === sheet, onclick: ({ currentTarget }) => estimate(currentTarget, { ...inputs, sheet: name, columns: undefined }) }, name);
  return names?.length > 1 ? h("p", { class: "actions" }, t("Sheet:", "シート:"), names.map(pick)) : [];
}

function columns(found, inputs, roles, unit) {
  const row = (column, i) =>
    h("tr", {}, h("td", {}, h("label", { for: `role-${i}` }, column.heading ? h("code", {}, column.heading) : t(`Column ${i + 1}`, `${i + 1}列目`))),
      h("td", { class: "quiet" }, column.samples.join(", ")),
      h("td", {}, h("select", { id: `role-${i}`, class: "role" }, Object.entries(ROLES).map(([role, words]) => option(role, ...words, role === roles[i])))));
  const units = h("select", { id: "unit" }, unit ? [] : option("", "as the heading says", "見出しのとおり"), UNITS.map((each) => option(each[0], each[1], each[1], each === unit)));
  const onclick = ({ currentTarget }) => {
    const chosen = $$("select.role").map((select) => select.value);
    // What the user left alone keeps the checks that recognition makes.
    const given = chosen.map((role, i) => (role === found.columns[i].role ? "auto" : role));
    const isChanged = chosen.some((role, i) => role !== (found.columns[i].role ?? "ignore")) || inputs.columns;
    estimate(currentTarget, { ...inputs, columns: isChanged ? given : undefined, pga_unit: (units.value !== unit?.[0] && units.value) || inputs.pga_unit });
  };
  const head = h("tr", {}, [["Heading", "見出し"], ["First values", "最初の値"], ["Read as", "読み取る項目"]].map((words) => h("th", {}, t(...words))));
  return [
    h("div", { class: "scroll columns" }, h("table", {}, h("thead", {}, head), h("tbody", {}, found.columns.map(row)))),
    h("p", { class: "actions" }, h("label", {}, t("Unit of acceleration", "加速度の単位"), " ", units), h("button", { type: "button", id: "correct", class: "primary", onclick }, t("Estimate again", "この内容で推定し直す"))),
  ];
}

// `unitGal` is the unit that the job took, if it got that far. `mapInputs` are given where a map is wanted.
export function showReading(found, inputs, { open, unitGal, mapInputs }) {
  const choose = (event) => run(mapInputs ? "shaking-map" : "site-estimate", { ...(mapInputs ?? inputs), event });
  const panel = (summary, ...body) => show($("#reading"), h("details", { open }, h("summary", {}, summary), body));
  if (found.events) return panel(open ? t("Choose the earthquake", "地震を選んでください") : t("Choose another earthquake", "別の地震を選ぶ"), earthquakes(found.events, choose));
  if (!found.columns) return found.sheets?.length > 1 ? panel(t("Choose the sheet", "シートを選んでください"), sheets(found, inputs)) : null;
  const given = inputs.columns ?? [];
  const roles = found.columns.map(({ role }, i) => ((given[i] ?? "auto") !== "auto" ? given[i] : role && !given.includes(role) ? role : "ignore"));
  const gal = unitGal ?? found.columns.find((_, i) => roles[i].startsWith("pga"))?.unit_gal ?? 1;
  const unit = UNITS.find(([name, , size]) => (inputs.pga_unit ? name === inputs.pga_unit : size === gal));
  const named = found.columns.map(({ heading, samples }, i) => ({ name: heading || `#${i + 1}`, samples }));
  const read = roles.flatMap((role, i) => (role === "ignore" ? [] : [h("span", { class: "read" }, t(...ROLES[role]), role.startsWith("pga") && unit ? ` [${unit[1]}]` : "", " ← ", h("code", {}, named[i].name))]));
  const unused = named.filter(({ samples }, i) => roles[i] === "ignore" && samples.some(Boolean));
  if (unused.length) read.push(h("span", { class: "read" }, t(...ROLES.ignore), ": ", h("code", {}, unused.map(({ name }) => name).join(", "))));
  // Numbers that are left over may be the acceleration, and without it an estimate can be less than half.
  open ||= !inputs.columns && !roles.some((role) => role.startsWith("pga")) && unused.some(({ samples }) => samples.some((cell) => parseFloat(cell.normalize("NFKC"))));
  const hint = h("p", {}, t("Columns and the unit can be corrected here, without editing the file.", "ファイルを書き換えなくても、ここで列と単位を修正できます。"),
    mapInputs ? t(" A corrected table gives a ranking of its meters. For the shaking map, mend the headings in the file.", "修正した表からは観測点の順位を求めます。揺れの地図にするには、ファイルの見出しを直してください。") : []);
  panel([h("b", {}, t("Check or correct the columns", "列と単位の確認・修正")), " ", read], hint, sheets(found, inputs), columns(found, inputs, roles, unit));
}
