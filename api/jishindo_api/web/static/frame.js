// What every page has: the language switch, and a word when no worker is running.
import { json, pause } from "./api.js";
import { $, $$, say, show, t } from "./dom.js";

function translate() {
  for (const element of $$("[data-en]")) element[element.tagName === "OPTION" ? "textContent" : "placeholder"] = say(element.dataset.en, element.dataset.ja);
  document.title = `${$("h1").innerText} | jishindo`;
}

$("#language").onclick = () => {
  document.documentElement.lang = say("ja", "en");
  try {
    localStorage.setItem("language", document.documentElement.lang);
  } catch {
    // Storage is switched off.
  }
  translate();
  document.dispatchEvent(new Event("language"));
};
translate();

function trouble({ idle_queues: idle, detail, detail_ja }) {
  if (!idle) return t(detail, detail_ja);
  if (idle.includes("urgent")) return t("No worker is running. Jobs are kept, and will start once one is. Tell the service's operator.", "計算を行うワーカーが動いていません。ジョブは保存され、ワーカーが起動すると始まります。管理者に連絡してください。");
  return t("No worker is running for large jobs. Site estimates work; other jobs will wait.", "大きなジョブ用のワーカーが動いていません。揺れの推定は使えますが、ほかのジョブは待機します。");
}

for (let last; ; await pause(4000)) {
  if (document.hidden) continue;
  const problem = await json("/health").then(() => null, (error) => error.problem);
  // Only on a change, or a screen reader would repeat it.
  if (problem?.detail !== last) show($("#health"), ...(problem ? trouble(problem) : []));
  last = problem?.detail;
}
