// The first page: the recent earthquakes, and a map from dropped files.
import { polled, run, runExample, upload } from "./api.js";
import { $, attempt, h, t, update } from "./dom.js";
import { address, isStronger, keepAsking, named, newerNews, reportOf, timeOf } from "./earthquakes.js";
import { takeFiles } from "./intake.js";
import "./kept.js";
import { preview, showReading } from "./reading.js";

takeFiles(async (files) => {
  const stored = await Promise.all(files.map((file) => upload(file)));
  // A bulletin is often dropped together with JMA's list of its stations.
  const isDirectory = (file) => stored.length > 1 && /^code_p\b/i.test(file.name);
  const inputs = { reports: stored.filter((file) => !isDirectory(file)), stations: stored.some(isDirectory) ? stored.filter(isDirectory) : undefined };
  // The preview knows tables alone. What else is wrong with a file, the job will say.
  const found = inputs.reports.length === 1 ? await preview({ table: inputs.reports[0] }) : {};
  if (!(found.events?.length > 1)) return run("shaking-map", inputs);
  showReading(found, {}, { open: true, mapInputs: inputs });
  $("#reading summary").focus();
});
$("#example").onclick = () => attempt($("#problem"), $("#example"), () => runExample("shaking-map"));

const STEP = 6, SWARM_MS = 7 * 86_400_000;
let most = STEP, listed = [];

function item(earthquake, note) {
  const { cancelled, drill, headline, headline_ja: headlineJa } = earthquake;
  return h("li", { class: [cancelled && "cancelled", drill && "drill"].filter(Boolean).join(" ") },
    note && h("small", {}, note),
    h("a", { href: address(earthquake) }, named(earthquake)),
    // The mark before its name already says that it is a drill.
    h("p", {}, t(headline.replace("訓練 DRILL. ", ""), headlineJa.replace("【訓練】", ""))),
    !cancelled && h("small", {}, reportOf(earthquake)),
    newerNews(earthquake));
}

function draw() {
  // In a swarm the main shock would soon be pushed out of sight.
  const real = listed.filter((each) => !each.cancelled && !each.drill), recent = real.filter((each) => new Date(timeOf(real[0])) - new Date(timeOf(each)) < SWARM_MS);
  const strongest = recent.reduce((found, each) => (isStronger(each, found) ? each : found), recent[0]);
  const pinned = listed.indexOf(strongest) >= 3 && item(strongest, t("The strongest within a week of the latest", "最新の地震までの1週間で最大の地震"));
  update($("#earthquakes"), pinned, listed.slice(0, most).map((each) => item(each)));
  $("#none").hidden = listed.length > 0;
  $("#older").hidden = listed.length <= most;
}

$("#older").onclick = () => ((most += 4 * STEP), draw());
$("#drills").checked = new URLSearchParams(location.search).get("drills") === "true";
const askAgain = keepAsking(2000, async () => {
  const drills = $("#drills").checked, answer = await polled(`/earthquakes?drills=${drills}&limit=300`);
  listed = answer.earthquakes;
  draw();
  return answer;
});
$("#drills").onchange = () => (history.replaceState(null, "", $("#drills").checked ? "?drills=true" : location.pathname), askAgain());
