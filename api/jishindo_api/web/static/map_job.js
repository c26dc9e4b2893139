// Beside one map's own page: whether it is still its earthquake's latest, and how its table was read.
import { inputsOf, json, pause, polled } from "./api.js";
import { $, data, h, t, update } from "./dom.js";
import { address, newerNews } from "./earthquakes.js";
import { ended } from "./job.js";
import { preview, showReading } from "./reading.js";

async function offerCorrection(isFailed) {
  const mapInputs = await inputsOf(data.job), [table, another] = mapInputs.reports;
  const isTable = isFailed ? !/\.(xml|json)$/i.test(table.name) : (await json(`/jobs/${data.job}/results/summary`)).reports.tables.length > 0;
  if (another || !isTable) return;
  showReading(await preview({ table }), { table }, { open: isFailed, mapInputs });
}

function standing(earthquake) {
  const link = (...words) => h("a", { href: address(earthquake) + location.hash }, t(...words));
  if (earthquake.cancelled) return h("p", { class: "alert" }, t(earthquake.headline, earthquake.headline_ja), t(" Do not use this map.", "この地図は使わないでください。"));
  if (earthquake.jobID !== data.job) return h("p", { class: "caution" }, t("This is not the earthquake's latest map. ", "この地震の最新の地図ではありません。"), link("Open the latest", "最新の地図を開く"));
  return [newerNews(earthquake), h("p", { class: "quiet screen" }, t("This map stays as it is. ", "この地図は更新されません。"), link("The page that updates", "自動で更新されるページへ"))];
}

$("#print").onclick = () => print();
// The table's own file may have expired, and the result stands without it.
offerCorrection(ended.status === "failed").catch(() => {});
for (; ended.status === "successful"; await pause(3000)) {
  // A service that is away shows in the banner.
  const [earthquake] = (await polled(`/earthquakes?drills=true&jobID=${data.job}`).catch(() => null))?.earthquakes ?? [];
  if (!earthquake) continue;
  update($("#news"), standing(earthquake));
  document.body.classList.toggle("cancelled", earthquake.cancelled);
}
