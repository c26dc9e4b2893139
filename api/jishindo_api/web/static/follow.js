// Follows this page's job to its end.
import { json, pause, send } from "./api.js";
import { $, attempt, data, h, message, say, show, t } from "./dom.js";
import { buttons, isOpen, state } from "./status.js";

$("#share").onclick = () =>
  attempt($("#problem"), null, async () => {
    if (data.can_share) await send(`/jobs/${data.job}/shared`, { method: "PUT" });
    // The clipboard is only there over HTTPS and on this machine.
    const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
    const address = h("input", { type: "text", readonly: true, value: location.href, "aria-label": say("Address", "アドレス") });
    const who = data.can_share ? t(" Anyone who is signed in can now open it. ", "サインインしている人は誰でも開けます。") : [" "];
    show($("#shared"), copied ? t("Copied.", "コピーしました。") : t("Copy this address.", "このアドレスをコピーしてください。"), who, address);
    address.select();
  });

function showExpiry({ kept, expires }) {
  if ($("#kept")) $("#kept").checked = kept;
  const day = new Date(expires).toLocaleDateString("sv");
  show($("#expires"), ...(expires ? t(`It will be deleted on ${day}.`, `${day} に自動で削除されます。`) : []));
}

$("#kept")?.addEventListener("change", ({ target }) =>
  attempt($("#problem"), null, async () => showExpiry(await json(`/jobs/${data.job}/kept`, { method: target.checked ? "PUT" : "DELETE" }))),
);

export async function follow() {
  for (let wait = 40, last; ; await pause((wait = Math.min(1000, wait * 1.3)))) {
    // A service that is away shows in the banner, and the job goes on once it is back.
    const job = await json(`/jobs/${data.job}`).catch((error) => (error.problem.status === 404 ? location.reload() : null));
    if (!job) continue;
    show($("#state"), ...(job.status === "successful" ? [] : state(job)));
    if (isOpen(job) !== last) show($("#controls"), buttons(job, () => (wait = 0)));
    last = isOpen(job);
    if (job.status === "failed") show($("#problem"), message(job.message, job.message_ja));
    showExpiry(job);
    if (!isOpen(job)) return job;
  }
}
