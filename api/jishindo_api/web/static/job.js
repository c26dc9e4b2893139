// Any job but the site estimate: its report, its downloads, and what it leads on to.
import { aboutFile, json, rowsOf, send, upload } from "./api.js";
import { $, attempt, data, h, show, t } from "./dom.js";
import { showReport } from "./embed.js";
import { follow } from "./follow.js";

const output = (name) => `/jobs/${data.job}/results/${name}`;
const link = (process, inputs, ...words) => h("a", { class: "button", href: `/ui/processes/${process}?${new URLSearchParams(inputs)}` }, t(...words), " →");

async function matchingWaves(results) {
  const rows = results.scenarios ? (await rowsOf(data.job, "scenarios", 1e5)).filter((row) => row.magnitude && +row.period_s) : [];
  if (new Set(rows.map((row) => row.period_s)).size < 2) return [];
  // The timing is that of the earthquake that dominates near 1 s.
  const period = rows.map((row) => +row.period_s).sort((a, b) => Math.abs(a - 1) - Math.abs(b - 1))[0];
  return rows.filter((row) => +row.period_s === period).slice(0, 12).map((row) => {
    const years = +row.return_period_yr;
    const scenario = { magnitude: (+row.magnitude).toFixed(1), distance_km: Math.round(row.distance_km) };
    const inputs = { target: output("spectra"), target_site: row.site, target_return_period_yr: years, ...scenario };
    return link("wave-simulation", inputs, `Waves matching ${row.site}, ${years} years`, `${row.site}・${years}年のスペクトルに適合する波`);
  });
}

function keeper() {
  const keep = async (button) => {
    const response = await send(output("model"));
    const name = /filename="?([^";]+)/.exec(response.headers.get("Content-Disposition"))[1].replace(".", `-${data.job.slice(0, 8)}.`);
    await send(aboutFile(await upload(await response.blob(), name), "kept", { role: "model" }), { method: "PUT" });
    button.replaceWith(h("span", { role: "status" }, t(`Kept as ${name}. The forms now offer it.`, `${name} として保存しました。各入力画面で選べます。`)));
  };
  return h("button", { type: "button", id: "keep", onclick: ({ currentTarget: button }) => attempt($("#problem"), button, () => keep(button)) }, t("Keep this model", "このモデルを保存しておく"));
}

const ONWARD = {
  "hazard-grid": matchingWaves,
  "site-model-fit": () => [link("site-estimate", { model: output("model") }, "Estimate sites with this model", "このモデルで揺れを推定する"), keeper()],
  "wave-model-fit": () => [link("wave-simulation", { model: output("model") }, "Simulate waves with this model", "このモデルで模擬地震波を作る"), keeper()],
  "wave-library": () => [link("wave-prediction", { library: output("model") }, "Predict waves with this library", "このライブラリで波を予測する"), keeper()],
  "green-function-fit": () => [link("green-synthesis", { green_function: output("model") }, "Synthesise a large earthquake", "大地震の波形を合成する"), keeper()],
  "wave-prediction": (results) => (results.waves ? [] : [link("wave-library", {}, "Build a library, to get waves", "波形を得るためのライブラリを作る")]),
};

$("#waves")?.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt($("#waves .error"), event.submitter, async () => {
    const response = await send(`${output("waves")}?${new URLSearchParams(new FormData(event.target))}`);
    const name = /filename="?([^";]+)/.exec(response.headers.get("Content-Disposition"))[1];
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
});

export const ended = await follow();
if (ended.status === "successful") {
  $("#result").hidden = false;
  showReport(data.job).then(() => ($("#drawing").hidden = true));
  const links = (await ONWARD[data.process]?.(await json(`/jobs/${data.job}/results`))) ?? [];
  show($("#onward p"), links);
  $("#onward").hidden = !links.length;
}
