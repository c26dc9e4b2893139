// One earthquake's lasting page. It always names the report whose map is in view, which lags the service's by a moment.
import { json, polled } from "./api.js";
import { changes } from "./changes.js";
import { $, $$, data, h, retitle, t, update } from "./dom.js";
import { address, isStronger, keepAsking, mayDamage, named, newerNews, reportName, reportOf, timeOf } from "./earthquakes.js";
import { showReport } from "./embed.js";

const RETRY_MS = 5000;
let id = data.earthquake, earthquake, later = [], romanised = {};
// The map in view, and the last one that the reader saw before it.
let shown, seen;
let isLoading = false, failure;

function laterNews() {
  if (!later.length) return null;
  const worst = later.reduce((found, each) => (isStronger(each, found) ? each : found));
  return h("p", { class: mayDamage(worst) ? "caution" : "quiet screen" },
    later.length > 1 ? t("Strongest of the later earthquakes: ", "この後の地震のうち最大: ") : t("A later earthquake: ", "この後の地震: "), h("a", { href: address(worst) }, named(worst)));
}

function draw() {
  const { maps, cancelled, cancellation, jobID } = earthquake, isBehind = jobID && jobID !== shown?.jobID;
  const pending = { jobID, status: failure ? "failed" : "mapping", report: earthquake.latest_report, max_class: earthquake.max_class, message: failure?.message, message_ja: failure?.problem?.detail_ja };
  update($("h1"), named(earthquake));
  $("h1").classList.toggle("unseen", Boolean(shown));
  retitle();
  document.body.classList.toggle("cancelled", cancelled);
  update($("#news"),
    cancelled && h("p", { class: "alert" }, t(earthquake.headline, earthquake.headline_ja), cancellation && [" ", reportName(cancellation), t(". ", "。")], shown && t("Do not use the map below.", "下の地図は使わないでください。")),
    newerNews({ jobID: shown?.jobID, newer: earthquake.newer ?? (isBehind ? pending : null) }),
    laterNews());
  $("#result").hidden = $("#showing").hidden = !shown;
  if (!shown) return;
  const before = seen ?? maps[maps.findIndex((map) => map.jobID === shown.jobID) - 1];
  update($("#shown"), h("b", {}, t("Showing: ", "表示中: "), reportOf(shown)));
  update($("#changed"), before ? [t("Since the last: ", "前回から: "), changes(before, shown, romanised)] : t("The first map", "最初の地図"));
  update($("#history ol"), maps.map((map, i) => h("li", {}, h("a", { href: `/ui/jobs/${map.jobID}` }, reportOf(map)), i > 0 && h("small", {}, changes(maps[i - 1], map, romanised)))));
  for (const link of $$("[data-href]")) link.href = link.dataset.href.replace("JOB", shown.jobID);
}

async function load(map) {
  isLoading = true;
  try {
    await showReport(map.jobID, { live: true });
    [seen, shown, failure] = [shown, map, null];
    if (seen) $("#showing").animate({ background: ["#b9d7fa", "#b9d7fa", "transparent"] }, 8000);
  } catch (error) {
    failure = Object.assign(error, { jobID: map.jobID, until: Date.now() + RETRY_MS });
  }
  isLoading = false;
  catchUp();
}

function catchUp() {
  const map = earthquake.maps.at(-1);
  if (failure?.jobID !== map?.jobID) failure = null;
  if (map && map.jobID !== shown?.jobID && !isLoading && !(Date.now() < failure?.until)) load(map);
  draw();
}

$("#print").onclick = () => print();
// Without them the names stay in Japanese.
json("/ui/romanised.json").then((names) => (romanised = names), () => {});
keepAsking(1000, async () => {
  earthquake = await polled(`/earthquakes/${encodeURIComponent(id)}`);
  // Two that proved to be one have one address.
  if (earthquake.id !== id) history.replaceState(null, "", address(earthquake) + location.hash);
  id = earthquake.id;
  catchUp();
  const { earthquakes } = await polled(`/earthquakes?drills=${earthquake.drill}&limit=50`);
  later = earthquakes.filter((each) => !each.cancelled && (!each.drill || earthquake.drill) && each.id !== id && new Date(timeOf(each)) > new Date(timeOf(earthquake)));
  draw();
  return earthquake;
});
