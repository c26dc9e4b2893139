// The list of jobs. A row changes in place, so that the keyboard's focus stays.
import { json, pause, send } from "./api.js";
import { $, attempt, data, h, say, show, t } from "./dom.js";
import { buttons, isOpen, state, when } from "./status.js";

const rows = new Map();
let limit = 50;

function removal(job) {
  const remove = async () => {
    if (confirm(say("Delete this job and its results?", "このジョブと結果を削除しますか？"))) await send(`/jobs/${job.jobID}`, { method: "DELETE" }).then(refresh);
  };
  return h("button", { type: "button", class: "remove", onclick: (event) => attempt($("#problem"), event.currentTarget, remove) }, t("Delete", "削除"));
}

function update(job) {
  const title = h("a", { href: `/ui/jobs/${job.jobID}` }, t(...data.titles[job.processID]));
  const row = rows.get(job.jobID) ?? h("li", { "data-job": job.jobID }, h("div", {}, title, h("small", {}, when(job))), h("div"), h("div", { class: "actions" }));
  rows.set(job.jobID, row);
  const message = job.message_ja || job.status === "successful" ? h("small", {}, t(job.message, job.message_ja)) : "";
  if (row.dataset.updated !== job.updated) show(row.children[1], state(job), message);
  if (row.dataset.open !== String(isOpen(job))) show(row.children[2], buttons(job, refresh), isOpen(job) ? "" : removal(job));
  Object.assign(row.dataset, { updated: job.updated, open: isOpen(job) });
  return row;
}

async function refresh() {
  const { jobs, links } = await json(`/jobs?limit=${limit}`);
  const list = $("#jobs"), wanted = jobs.map(update);
  for (const row of [...list.children]) if (!wanted.includes(row)) row.remove();
  wanted.forEach((row, i) => list.children[i] === row || list.insertBefore(row, list.children[i] ?? null));
  $("#none").hidden = jobs.length > 0;
  $("#older").hidden = !links.some((link) => link.rel === "next");
}

$("#older").onclick = () => ((limit += 100), refresh());
for (; ; await pause(1000)) if (!document.hidden) await refresh().catch(() => {});
