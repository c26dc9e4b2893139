// Holds a job's report in a frame. A later report is drawn behind it, as the reader left the first, and then takes its place.
import { Refusal, send } from "./api.js";
import { $, $$, h, say } from "./dom.js";

const PATIENCE_MS = 30_000;
const UNDRAWN = { detail: "The map could not be drawn.", detail_ja: "地図を表示できませんでした。" };
// What the reader has zoomed to, opened and typed, in the report's own terms.
let state, font, chosen;

const tell = (frame, message) => frame.contentWindow?.postMessage(message, "*");
const tellAll = (message) => $$("#frames iframe").forEach((frame) => tell(frame, message));
// A report that is narrowed to one prefecture keeps that in this page's address, which is the one that gets shared.
const prefecture = () => (chosen = /^#pref=(\w+)$/.exec(location.hash)?.[1] ?? chosen);

document.addEventListener("language", () => tellAll({ language: document.documentElement.lang }));
addEventListener("hashchange", () => prefecture() && tellAll({ prefecture: prefecture() }));
addEventListener("message", ({ source, data }) => {
  const frame = $$("#frames iframe").find((each) => each.contentWindow === source);
  if (!frame) return;
  if ("height" in data) frame.style.height = `${Math.ceil(Number(data.height))}px`;
  if (data.drawn) frame.dispatchEvent(new Event("drawn"));
  if (frame.id !== "report") return;
  if ("prefecture" in data) location.replace(`#pref=${encodeURIComponent(data.prefecture || "all")}`);
  if (data.state) for (const next of $$("#frames iframe:not(#report)")) tell(next, { state: data.state });
  state = data.state ?? state;
});

// A report may fetch nothing, so where this page needed the shipped font, it is handed over.
async function shippedFont() {
  const [{ family, unicodeRange, status }] = await document.fonts.ready;
  if (status === "loaded") font ??= { family, unicodeRange, bytes: await (await send("/ui/static/vendor/biz-udpgothic.woff2")).arrayBuffer() };
  return font;
}

// With `live`, the page around the report says what it rests on.
export async function showReport(job, { live } = {}) {
  const path = `/jobs/${job}/results/report`, old = $("#report"), language = () => document.documentElement.lang;
  // Has the report made, and raises a refusal, which a frame would show as text.
  if (live) await send(path, { headers: { Range: "bytes=0-0" }, cache: "no-store", signal: AbortSignal.timeout(2 * PATIENCE_MS) });
  const src = `${path}#embedded-${language()}${live ? "&live" : ""}${prefecture() ? `&pref=${prefecture()}` : ""}`;
  const frame = h("iframe", { id: !old && "report", title: say("Report", "報告書"), src, tabindex: old && -1 });
  const event = (name) =>
    new Promise((resolve, reject) => {
      frame.addEventListener(name, resolve);
      if (live) setTimeout(() => reject(new Refusal(UNDRAWN)), PATIENCE_MS);
    });
  try {
    $("#frames").append(frame);
    await event("load");
    tell(frame, { font: await shippedFont().catch(() => null) });
    tell(frame, { language: language() });
    if (!live) return;
    tell(frame, { prefecture: prefecture(), state: state ?? {}, focus: document.activeElement === old });
    await event("drawn");
  } catch (error) {
    if (!live) return;
    frame.remove();
    throw error;
  }
  old?.remove();
  frame.id = "report";
  frame.removeAttribute("tabindex");
}
