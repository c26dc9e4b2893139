// Builds the page. Text only ever enters as text nodes, so a user's names can't become markup.
export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];
export const data = JSON.parse($("#data").textContent);

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(3).filter((child) => child != null && child !== false));
  return element;
}

export const { retitle, say } = jishindo;

const withCode = (text) => String(text).split("`").map((part, i) => (i % 2 ? h("code", {}, part) : part));

// Both languages; the style sheet shows one.
export const both = (en, ja) => [h("span", { class: "en", lang: "en" }, en), h("span", { class: "ja", lang: "ja" }, ja)];

// The same for our own words, in which backticks mark code.
export function t(en, ja = en, isMessage = false) {
  const [english, japanese] = both(withCode(en), withCode(ja));
  return [english, jishindo.withLabels(japanese, isMessage)];
}

// The service's own message, which may name an input.
export const message = (en, ja) => t(en, ja, true);

// An option or a placeholder can't hold both, and is rewritten when the language changes.
export const option = (value, en, ja = en, selected = false) => h("option", { value, "data-en": en, "data-ja": ja, selected }, say(en, ja));

export const count = (number) => number.toLocaleString("en");

// Only on a change, so that a screen reader doesn't repeat it and the focus stays.
export function update(element, ...children) {
  const draft = h("div", {}, children);
  if (draft.innerHTML !== element.innerHTML) element.replaceChildren(...draft.childNodes);
}

export function show(element, ...children) {
  element.replaceChildren(...children.flat(3));
  element.hidden = !children.length;
}

// Runs an action with its control disabled, and shows any failure in `where`.
export async function attempt(where, control, action) {
  show(where);
  if (control) control.disabled = true;
  try {
    return await action();
  } catch (error) {
    show(where, message(error.message, error.problem?.detail_ja));
    where.focus();
  } finally {
    if (control) control.disabled = false;
  }
}
