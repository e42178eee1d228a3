// Building elements. Text goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child != null));
  return made;
}

export const option = (value, text) => element("option", { value }, text);

export const inWords = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

let fieldCount = 0;

/** Lay out a labelled control, with a place for the errors of its JSON Pointer. */
export function field(label, help, pointer, control, ...more) {
  if (control) control.id = `field-${++fieldCount}`;
  const made = element(
    "div",
    { className: "field" },
    element("label", { htmlFor: control?.id ?? "" }, label),
    control,
    element("small", {}, (help ?? "").replaceAll("`", "")),
    element("p", { className: "error", role: "alert" }),
    ...more,
  );
  made.dataset.pointer = pointer;
  return made;
}

export function clearErrors() {
  for (const note of document.querySelectorAll(".error")) note.textContent = "";
  for (const control of document.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
}

/** Show each fault beside the innermost field that holds its place. */
export function showErrors(error) {
  const fields = [...document.querySelectorAll("[data-pointer]")];
  for (const { pointer, detail } of error.errors ?? [{ pointer: "", detail: error.message }]) {
    const place = pointer.replace("/inputs/overrides", "/inputs/model");
    const holder = fields.findLast((each) => `${place}/`.startsWith(`${each.dataset.pointer}/`));
    const note = holder?.querySelector(":scope > .error") ?? byId("request-error");
    const rest = place.slice(holder?.dataset.pointer.length ?? 0);
    note.append(`${rest && `${rest}: `}${detail.replaceAll("`", "")} `);
    holder
      ?.querySelector(":scope > :is(input, select, textarea)")
      ?.setAttribute("aria-invalid", "true");
    for (let box = note.closest("details"); box; box = box.parentElement.closest("details"))
      box.open = true;
    note.scrollIntoView({ block: "center" });
  }
}
