// A site estimate's page: the map and the ranking, linked.
import { inputsOf, json, rowsOf } from "./api.js";
import { $, $$, attempt, count, data, h, message, show, t } from "./dom.js";
import { follow } from "./follow.js";
import { mark, ranking } from "./ranking.js";
import { preview, showReading } from "./reading.js";
import { when } from "./status.js";

const MOST_SITES = 6000;

function items(summary, townRows, siteRows, romanised) {
  const inEnglish = (prefecture, municipality) => jishindo.romanise(romanised, prefecture, municipality);
  const common = (row) => ({
    rank: +row.rank, prefecture: row.prefecture, prefectureEn: inEnglish(row.prefecture), municipality: row.municipality,
    sv: +row.sv12_cm_s, low: +row.sv12_p16_cm_s, high: +row.sv12_p84_cm_s, flags: row.flags.split(";").filter(Boolean),
  });
  const towns = townRows.map((row) => ({
    ...common(row), name: row.municipality, nameEn: inEnglish(row.prefecture, row.municipality), detail: Array(2).fill(row.worst_site || row.worst_site_code),
    intensity: +row.max_intensity, label: row.max_intensity_class, siteIntensity: +row.intensity, intensityRank: +row.intensity_rank,
  }));
  // A meter that is probably dead has no rank and no estimate, which must not show as 0.
  const sites = siteRows.filter((row) => row.rank).slice(0, MOST_SITES).map((row) => ({
    ...common(row), name: row.name || row.code || row.municipality || `${row.lat}, ${row.lon}`,
    detail: [row.municipality && inEnglish(row.prefecture, row.municipality), row.municipality].map((name) => `${name} ${row.event ?? ""}`),
    intensity: +row.intensity, label: row.intensity_class, pga: row.pga_gal ? +row.pga_gal : null, place: row.lat ? [+row.lat, +row.lon] : null,
  }));
  towns.forEach((town, i) => (town.area = townRows[i].area_code || null));
  return { towns, sites, totals: { towns: summary.municipalities, sites: summary.rows.used - (summary.flags.probably_dead ?? 0) } };
}

function describe(job, summary, rejected) {
  const { event } = summary.table;
  const stated = (zone) => `${event.time_jst.replace("T", " ")}${zone} ${event.region}${event.magnitude == null ? "" : ` M${event.magnitude.toFixed(1)}`} · `;
  const quake = event ? h("b", {}, t(stated(" JST"), stated(""))) : "";
  const sheet = /, sheet (.*)/.exec(summary.table.format)?.[1];
  const directories = (summary.inputs.stations ?? []).map(({ name }) => name).join(", ");
  show($("#source"), quake, `${summary.inputs.table.name} · `, sheet ? t(`sheet ${sheet} · `, `シート ${sheet} · `) : [],
    directories ? t(`station directory ${directories} · `, `観測点一覧 ${directories} · `) : [], t("computed ", "計算 "), when(job));
  show($("#lead"), t(summary.message, summary.message_ja));
  const isRoutine = (warning) => data.routine.some((end) => warning.endsWith(end));
  const listed = (routine) => summary.warnings.flatMap((warning, i) => (isRoutine(warning) === routine ? h("li", {}, message(warning, summary.warnings_ja[i])) : []));
  show($("#warnings"), ...listed(false));
  show($("#notes ul"), listed(true));
  $("#notes").hidden = !summary.warnings.some(isRoutine);
  for (const [name, sites] of Object.entries(summary.flags).filter(([each]) => data.flags[each]?.about_value)) {
    const { meaning } = data.flags[name];
    $("#meanings").append(h("dt", { class: "flag" }, mark(name)), h("dd", { class: "flag" }, t(...meaning), t(` Sites: ${count(sites)}.`, `（${count(sites)}地点）`)));
  }
  show($("#rejected tbody"), rejected.slice(0, 500).map((row) => h("tr", {}, h("td", { class: "n" }, row.line), h("td", {}, t(row.reason, row.reason_ja)), h("td", {}, row.content))));
  if (summary.rows.rejected > 500) $("#rejected").append(h("p", { class: "quiet" }, t("The first 500. rejected.csv has all.", "最初の500行です。全件は rejected.csv にあります。")));
  $("#rejected").hidden = !rejected.length;
}

function link(lists, outlines, romanised) {
  const sites = lists.sites.filter((site) => site.place), hasMap = sites.length || lists.towns.some((town) => town.area);
  const townOf = (site) => lists.towns.find((town) => town.prefecture === site.prefecture && town.municipality === site.municipality);
  let map;
  const onPick = (item) => {
    map?.show({ area: townOf(item)?.area, ...item });
    // On a phone the map is above the table.
    if ($("#map").getBoundingClientRect().right > $("#ranking").getBoundingClientRect().left) $("#map").scrollIntoView({ block: "nearest" });
  };
  const frame = () => map?.frame((item) => [item.prefecture, ""].includes($("#prefecture").value));
  const reveal = ranking(lists, Object.keys(romanised), onPick, frame);
  if (!hasMap) {
    for (const element of [...$$("#map, #legend, #map-note"), $(".estimate fieldset")]) element.hidden = true;
    $("#no-map").hidden = false;
    return;
  }
  map = siteMap({ towns: lists.towns, sites, outlines, romanised, onPick: reveal });
  if ($("#prefecture").value) frame();
  $("#tiles")?.addEventListener("change", ({ target }) => map.background(target.checked && data.tiles));
  // The paper's width differs from the screen's, and the map must be drawn for it.
  for (const name of ["beforeprint", "afterprint"]) {
    addEventListener(name, () => {
      document.body.classList.toggle("printing", name === "beforeprint");
      map.resized();
    });
  }
}

const outlines = json("/ui/outlines.json"), romanised = json("/ui/romanised.json"), inputs = inputsOf(data.job), job = await follow();
const summary = job.status === "successful" ? await json(`/jobs/${data.job}/results/summary`) : null;
if (summary) {
  await attempt($("#problem"), null, async () => {
    const [towns, sites, rejected] = await Promise.all(["municipalities", "sites", "rejected"].map((name) => rowsOf(data.job, name, 1.5e6)));
    for (const element of $$("#result, .done")) element.hidden = false;
    describe(job, summary, rejected);
    $("#print").onclick = () => print();
    link(items(summary, towns, sites, await romanised), await outlines, await romanised);
  });
}
// The table's own file may have expired, and the result stands without it.
const found = await inputs.then(preview).catch(() => null);
if (found) showReading(found, await inputs, { open: job.status === "failed", unitGal: summary?.table.pga_unit_gal });
