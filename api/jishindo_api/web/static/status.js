// A job's status, progress and buttons, on its own page and in the list.
import { inputsOf, run, send } from "./api.js";
import { $, attempt, data, h, t } from "./dom.js";

const STATES = {
  accepted: ["⏳", "Waiting for a worker", "ワーカーを待っています"],
  running: ["▶", "Running", "実行中"],
  successful: ["✔", "Done", "完了"],
  failed: ["✖", "Failed", "失敗"],
  dismissed: ["■", "Cancelled", "中止しました"],
};

export const isOpen = (job) => job.status === "accepted" || job.status === "running";

// As 2026-07-28 16:27:18.
export const inJapan = (time) => new Date(time).toLocaleString("sv", { timeZone: "Asia/Tokyo" });

export const when = (job) => t(`${inJapan(job.created).slice(0, 16)} JST`, `${inJapan(job.created).slice(0, 16)}（日本時間）`);

// The first tenth of the progress is the plan, which says little about the rest.
function timeLeft({ progress, started, updated }) {
  const spent = (new Date(updated) - new Date(started)) / 1000;
  if (progress < 12 || !(spent > 1)) return t("working out the time left", "残り時間を計算中");
  const left = Math.max(1, (spent * (100 - progress)) / (progress - 10));
  const [number, en, ja] = left < 90 ? [left, "s", "秒"] : left < 5400 ? [left / 60, "min", "分"] : [left / 3600, "h", "時間"];
  return t(`about ${Math.round(number)} ${en} left`, `残り約${Math.round(number)}${ja}`);
}

export function state(job) {
  const [sign, ...name] = STATES[job.status];
  const label = h("b", { class: `state ${job.status}` }, h("span", { "aria-hidden": "true" }, `${sign} `), t(...name));
  if (job.status !== "running") return [label];
  return [label, " ", h("progress", { max: 100, value: job.progress }), ` ${job.progress} % · `, h("span", { class: "left" }, timeLeft(job))];
}

export function buttons(job, onChange) {
  const button = (name, words, action) =>
    h("button", { type: "button", class: name, onclick: (event) => attempt($("#problem"), event.currentTarget, action) }, t(...words));
  if (isOpen(job) && data.user && job.owner && job.owner !== data.user) return [];
  if (isOpen(job)) return [button("cancel", ["Cancel", "中止"], () => send(`/jobs/${job.jobID}?keep_finished=true`, { method: "DELETE" }).then(onChange))];
  return [button("again", ["Run again", "再実行"], async () => run(job.processID, await inputsOf(job.jobID)))];
}
