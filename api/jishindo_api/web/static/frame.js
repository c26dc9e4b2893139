// What every page has: words that follow the language, and a banner when the service is in trouble.
import { pause, polled } from "./api.js";
import { $, $$, retitle, say, show, t } from "./dom.js";

function translate() {
  for (const element of $$("[data-en]")) element[element.tagName === "OPTION" ? "textContent" : "placeholder"] = say(element.dataset.en, element.dataset.ja);
  for (const element of $$("[data-label-en]")) element.ariaLabel = say(element.dataset.labelEn, element.dataset.labelJa);
  retitle();
}

document.addEventListener("language", translate);
translate();

function trouble({ idle_queues: idle, detail, detail_ja }) {
  if (!idle) return t(detail, detail_ja);
  if (idle.includes("urgent")) return t("No worker is running. Jobs are kept, and will start once one is. Tell the service's operator.", "計算を行うワーカーが動いていません。ジョブは保存され、ワーカーが起動すると始まります。管理者に連絡してください。");
  return t("No worker is running for large jobs. Shaking maps and site estimates work; other jobs will wait.", "大きなジョブ用のワーカーが動いていません。揺れの地図と揺れの推定は使えますが、ほかのジョブは待機します。");
}

for (let last; ; await pause(4000)) {
  if (document.hidden) continue;
  const health = await polled("/health").catch((error) => error.problem);
  const risks = (health.warnings ?? []).map((warning, i) => t(`Tell the service's operator: ${warning} `, `管理者に連絡してください: ${health.warnings_ja[i]}`));
  const news = JSON.stringify([health.detail, health.warnings]);
  // Only on a change, or a screen reader would repeat it.
  if (news !== last) show($("#health"), ...(health.detail ? [trouble(health), " "] : []), ...risks);
  last = news;
}
