// How the pages speak of an earthquake, and of whether news of one would reach them.
import { $, both, h, show, t, update } from "./dom.js";
import { inJapan } from "./status.js";

const { CLASSES, classNames } = jishindo;
// One request that fails is no news.
const LOST_MS = 4000;

export const address = ({ id }) => `/ui/earthquakes/${encodeURIComponent(id)}`;
export const timeOf = (earthquake) => earthquake.origin_time ?? earthquake.received;
const clock = (time) => inJapan(time).slice(11, 16);

// The only class that is not on the scale is 5弱以上未入電.
const step = ({ max_class: label }) => (!label ? -1 : CLASSES.indexOf(CLASSES.includes(label) ? label : "5弱"));
export const isStronger = (one, other) => step(one) > step(other);
export const mayDamage = (earthquake) => step(earthquake) >= CLASSES.indexOf("5弱");

export const classMark = (label) =>
  CLASSES.includes(label) ? h("span", { class: `class c${CLASSES.indexOf(label)}` }, t(...classNames(label))) : t("5− or more", "5弱以上");

export const magnitudeOf = ({ magnitude, is_great: isGreat }) => (magnitude != null ? t(`M${magnitude.toFixed(1)}`) : isGreat ? t("above M8", "M8超") : []);

export function named(earthquake) {
  const { cancelled, drill, hypocentre_name: name, max_class: label } = earthquake, time = inJapan(timeOf(earthquake)).slice(0, 16);
  return [
    drill && h("span", { class: "stamp drill" }, t("訓練 DRILL ", "訓練 ")),
    cancelled && h("span", { class: "stamp" }, t("CANCELLED ", "取消 ")),
    h("span", { class: "what" },
      label && [t("Intensity ", "最大震度"), classMark(label), t(" ")],
      earthquake.origin_time ? t(`${time} `) : t(`received ${time} `, `${time} 受信 `),
      name && both(`${earthquake.hypocentre_name_en ?? name} `, `${name} `),
      magnitudeOf(earthquake)),
  ];
}

export const reportName = ({ title, title_ja: titleJa, serial, time, cancels }) =>
  t(`${title}${serial ? ` no. ${serial}` : ""}${cancels ? " (cancelled)" : ""}, ${clock(time)}`, `${titleJa}${serial ? `（第${serial}報）` : ""}${cancels ? "の取消" : ""} ${clock(time)}`);

// What a map rests on: the report of its intensities, any later word, and an office's tables.
export function reportOf({ report, latest_report: latest, tables = [] }) {
  const reports = [report, latest?.time !== report?.time && latest].filter(Boolean).map(reportName);
  return [...reports, ...tables.slice(0, 2), ...(tables[2] ? ["…"] : [])].flatMap((each, i) => [i ? " + " : "", each].flat());
}

export function newerNews({ newer, jobID }) {
  if (!newer) return null;
  const about = [newer.report ? reportName(newer.report) : t("a table", "観測点の表"), newer.max_class && [t(", intensity ", "、最大震度"), classMark(newer.max_class)]];
  if (newer.status === "mapping") return h("p", { class: "notice mapping" }, jobID ? t("Mapping newer news: ", "続報の地図を作成中: ") : t("Being mapped: ", "地図を作成中: "), about);
  return h("p", { class: "alert" }, jobID ? t("This map is out of date. Newer news could not be mapped: ", "この地図は最新ではありません。続報の地図を作れませんでした: ") : t("It could not be mapped: ", "地図を作れませんでした: "),
    about, t(". ", "。"), h("a", { href: `/ui/jobs/${newer.jobID}` }, newer.message ? t(newer.message, newer.message_ja) : t("See why", "原因を見る")));
}

function watchersNews({ watchers, drill }) {
  // A replay brings a drill's reports, and is no watcher.
  if (!watchers.length && drill) return h("p", { class: "caution" }, t("Nothing is watching for real earthquakes.", "実際の地震情報は監視していません。"));
  if (!watchers.length) return h("p", { class: "caution" }, t("Nothing is watching for earthquakes. No new report will come here by itself.", "地震情報を監視していません。地震や続報があっても自動では表示されません。"));
  return watchers.map(({ name, state, last_heard: heard, message, message_ja: messageJa, warnings, warnings_ja: warningsJa }) => {
    const who = h("span", { class: "who" }, " ", h("code", {}, name), state === "stopped" && t(`, last heard ${inJapan(heard).slice(5, 16)}`, ` 最終応答 ${inJapan(heard).slice(5, 16)}`));
    const first = warnings.length > 0 && h("p", { class: "caution" }, t(warnings[0], warningsJa[0]), who);
    const others = warnings.slice(1).map((warning, i) => h("p", { class: "caution further" }, t(warning, warningsJa[i + 1])));
    return [state !== "watching" && h("p", { class: "alert" }, t(message, messageJa), who), first, others];
  }).flat(2);
}

// Calls `ask` for ever, in a tab that is out of sight too. Its answer has the `watchers`. Returns a way to ask at once.
export function keepAsking(intervalMs, ask) {
  let heard = Date.now(), hasAnswered = false, wake;
  const hurry = () => wake?.();
  (async () => {
    for (;;) {
      try {
        const answer = await ask(), { watchers } = answer, time = inJapan((heard = Date.now())).slice(11);
        hasAnswered = true;
        update($("#watch"), watchersNews(answer));
        const isWatched = watchers.length > 0 && watchers.every(({ state }) => state === "watching");
        show($("#checked"), isWatched ? h("span", { class: "well" }, t(`● Watching, ${time}`, `● 監視中 ${time}`)) : []);
      } catch (error) {
        if (!error.problem) reportError(error);
        if (Date.now() - heard > LOST_MS || !hasAnswered) {
          const time = inJapan(heard).slice(5), why = error.problem?.status === 404 ? t(error.message, error.problem.detail_ja) : null;
          update($("#watch"), h("p", { class: "alert lost" }, why ?? t(`This page has had no news since ${time}. What it shows may be out of date.`, `この画面は ${time} から更新できていません。表示が古いおそれがあります。`)));
          show($("#checked"));
        }
      }
      await new Promise((resolve) => setTimeout((wake = resolve), intervalMs));
    }
  })();
  // Browsers slow the timers of a hidden tab.
  document.addEventListener("visibilitychange", hurry);
  return hurry;
}
