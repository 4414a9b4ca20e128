// What the page tells and asks its visitor. All of it is set as text, since it may quote a file.

/** @import { Choices, Question } from "./worker/survey.js" */

/**
 * @template {Element} T
 * @param {string} selector @param {new () => T} kind @param {ParentNode} within
 */
export function find(selector, kind, within = document) {
  const found = within.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`The page has no ${selector}.`);
  return found;
}

const banners = find("#banners", HTMLElement);

/** @param {string} text */
export function say(text) {
  find("#status", HTMLElement).textContent = text;
}

/** Shows a banner until it is dismissed. @param {string} text @param {"alert" | "status"} role */
export function banner(text, role = "alert") {
  const own = find("div", HTMLElement, document.importNode(find("#banner", HTMLTemplateElement).content, true));
  own.role = role;
  find("p", HTMLElement, own).textContent = text;
  find("button", HTMLElement, own).onclick = () => own.remove();
  [...banners.children].find((other) => other.textContent === own.textContent)?.remove();
  banners.prepend(own);
  return own;
}

/** @param {Element | undefined} kept One that is still true. */
export function clearBanners(kept) {
  for (const own of [...banners.children]) if (own !== kept) own.remove();
}

/** The form's fields, or null if the visitor backs out. @param {HTMLDialogElement} dialog */
async function answer(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
  return dialog.returnValue ? new FormData(find("form", HTMLFormElement, dialog)) : null;
}

export async function mayDiscard() {
  return (await answer(find("#unsaved", HTMLDialogElement))) !== null;
}

/** @param {HTMLDialogElement} dialog @param {string[][]} rows The names, and then the first rows. @param {number[]} guess */
function offerColumns(dialog, rows, guess) {
  const table = find("table", HTMLTableElement, dialog);
  table.replaceChildren();
  for (const fields of rows) {
    const row = table.insertRow();
    for (const field of fields) row.insertCell().textContent = field;
  }
  const selects = ["x", "y", "z"].map((name) => find(`[name=${name}]`, HTMLSelectElement, dialog));
  selects.forEach((select, slot) => {
    select.replaceChildren(...rows[0].map((name, column) => new Option(name, `${column + 1}`, false, column === guess[slot])));
    select.onchange = () => {
      const areDistinct = new Set(selects.map((own) => own.value)).size === 3;
      selects[2].setCustomValidity(areDistinct ? "" : "Choose three different columns.");
    };
  });
  selects[2].setCustomValidity("");
}

/** @param {string} name The file's. @param {Question} question @returns {Promise<Choices | null>} */
export async function ask(name, question) {
  const dialog = find(`#${question.about}`, HTMLDialogElement);
  find(".reason", HTMLElement, dialog).textContent = `${name}: ${question.reason}.`;
  if (question.about === "columns") offerColumns(dialog, question.rows, question.guess);
  const form = await answer(dialog);
  if (!form) return null;
  if (question.about === "conflicts") return { rule: /** @type {Choices["rule"]} */ (form.get("rule")) };
  const [x, y, z] = ["x", "y", "z"].map((slot) => Number(form.get(slot)));
  const decimal = /** @type {"." | "," | ""} */ (form.get("decimal")) || undefined;
  return { reading: { coordinates: [x, y], values: [z], decimal } };
}
