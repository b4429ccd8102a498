// The page's side of the wire. It sends what the user does and shows what comes back, and works nothing out.
import { showValuesOnHover } from "./hover.js";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const one = (attribute, value) => document.querySelector(`[${attribute}="${CSS.escape(value)}"]`);
const valueOf = (control) => (control.type === "checkbox" ? (control.checked ? "on" : "") : control.value);
const STORED = `lifebayes ${location.pathname}`;

let wire, latest;
let sent = 0;
let edited = 0; // the last message that could change a result
let uploading = false;
const faults = {};
const wanted = new Set(); // files to download as soon as they are written
const typing = new Set(); // fields whose text has not been sent

function send(action) {
  wire.to_server = JSON.stringify({ ...action, number: ++sent });
  if (!["open", "step", "run", "cancel"].includes(action.do)) edited = sent;
  if (latest) markStatuses();
}

function enter(controls) {
  controls.forEach((control) => typing.delete(control.name));
  send({ do: "enter", entries: Object.fromEntries(controls.map((control) => [control.name, valueOf(control)])) });
}

// What comes back

function show(picture) {
  latest = picture;
  remember(picture.tab);
  const { body } = document;
  body.classList.remove("starting");
  body.dataset.source = picture.source?.kind ?? "";
  document.getElementById("source").textContent = picture.source?.name ?? "";
  document.getElementById("given").hidden = one("value", "given").hidden = !picture.hasModel;
  for (const [name, html] of Object.entries(picture.slots)) {
    if (name.startsWith("fault:")) faults[name] = html;
    else fill(one("data-slot", name), html);
  }
  if (picture.heard === sent) {
    showStep(picture.step);
    showEntries(picture.entries);
  }
  showFaults();
  markStatuses();
  for (const view of wanted) {
    const status = picture.heard === sent && picture.statuses[view];
    if (status === "current") download(view);
    if (["current", "blocked", "cancelled", "idle"].includes(status)) wanted.delete(view);
  }
}

function remember(tab) {
  try {
    sessionStorage.setItem(STORED, tab);
  } catch {} // a notebook's frame may be denied storage
}

function recall() {
  try {
    return sessionStorage.getItem(STORED);
  } catch {}
}

// New HTML keeps the focus, the scroll and the open parts of the old.
function fill(slot, html) {
  if (!slot) return;
  const focused = slot.contains(document.activeElement) && document.activeElement;
  const open = all("details", slot).map((each) => each.open);
  const scrolled = all(".scroll", slot).map((each) => [each.scrollLeft, each.scrollTop]);
  slot.innerHTML = html;
  all("details", slot).forEach((each, index) => (each.open = open[index] ?? each.open));
  all(".scroll", slot).forEach((each, index) => each.scrollTo(...(scrolled[index] ?? [0, 0])));
  if (!focused) return;
  const mark = ["name", "data-action", "aria-label"].find((attribute) => focused.hasAttribute(attribute));
  const same = mark && one(mark, focused.getAttribute(mark));
  if (same && typing.has(same.name)) same.value = focused.value;
  (same || Object.assign(slot, { tabIndex: -1 })).focus({ preventScroll: true });
}

function showStep(step) {
  document.body.dataset.step = step;
  for (const button of all("nav button")) {
    button.ariaCurrent = button.dataset.step === step ? "step" : null;
    button.disabled = !latest.source && button.dataset.step !== "data";
  }
  for (const section of all("section[data-step]")) section.hidden = section.dataset.step !== step;
}

function showEntries(entries) {
  for (const control of all("main :is(input, select, textarea)[name]")) {
    if ("free" in control.dataset && !(control.name in entries)) continue; // pasted cells come back only once
    const value = entries[control.name] ?? control.dataset.start ?? "";
    if (control.type === "checkbox") control.checked = Boolean(value);
    else if (!typing.has(control.name) && control.value !== value) {
      const isMissing = control.options && value && ![...control.options].some((option) => option.value === value);
      if (isMissing) control.add(new Option(value));
      control.value = value || (control.options?.[0].value ?? "");
    }
  }
  for (const slider of all("input[type=range]")) {
    const value = Number(slider.nextElementSibling.value);
    if (value > 0) slider.value = Math.log10(value);
    slider.ariaValueText = slider.nextElementSibling.value;
  }
  document.getElementById("typed").hidden = entries["model.family"] !== "typed";
}

function showFaults() {
  for (const [index, slot] of all(".fault").entries()) {
    const html = faults[slot.dataset.slot] ?? "";
    const control = one("name", slot.dataset.slot.slice("fault:".length));
    if ((slot.shown ?? "") !== html) {
      slot.innerHTML = slot.shown = html;
      if (html) slot.closest("details")?.setAttribute("open", "");
    }
    slot.id = `fault-${index}`;
    control?.setAttribute("aria-invalid", Boolean(html));
    control?.setAttribute("aria-describedby", slot.id);
  }
  // The answer repeats a message that is not in sight.
  for (const copy of all("[data-elsewhere]")) copy.hidden = Boolean(one("data-slot", `fault:${copy.dataset.elsewhere}`)?.offsetParent);
}

// Until the server has heard the last change, any view may be out of date.
function markStatuses() {
  const isBehind = uploading || latest.heard < edited;
  document.body.classList.toggle("waiting", uploading || latest.heard < sent);
  const statusOf = (view) => (isBehind && latest.statuses[view] === "current" ? "stale" : latest.statuses[view]);
  for (const part of all("[data-view]")) part.dataset.status = statusOf(part.dataset.view);
  document.getElementById("keep").ariaDisabled = ["answer", "curves"].some((view) => statusOf(view) !== "current");
  for (const word of all(".updating")) word.dataset.status = statusOf(word.dataset.of ?? "answer");
}

// What the user does

function slide(slider) {
  const range = slider.closest(".range");
  const field = slider.nextElementSibling;
  const [low, high] = all(".end [name]", range);
  const rounded = (value) => String(Number(value.toPrecision(3)));
  field.value = rounded(10 ** slider.value);
  if (!(Number(low.value) < Number(high.value))) {
    if (field === low) high.value = rounded(field.value * 1.1);
    else low.value = rounded(field.value / 1.1);
  }
  enterRange(field);
}

function enterRange(control) {
  const range = control.closest(".range");
  if (control.type !== "checkbox") one("name", range.dataset.known).checked = true;
  enter([control, ...all("[name]", range).filter((other) => other !== control)]);
}

async function upload(file) {
  const most = Number(document.getElementById("file").dataset.most);
  uploading = true;
  markStatuses();
  try {
    // One byte past the limit is enough for the reader to refuse it.
    const body = file.slice(0, most + 1);
    const reply = await fetch(`upload/${latest.tab}?name=${encodeURIComponent(file.name)}`, { method: "POST", body });
    if (!reply.ok) throw new Error(reply.statusText);
  } catch {
    send({ do: "unsent", name: file.name });
  } finally {
    uploading = false;
    edited = sent + 1;
    send({ do: "step", step: "data" });
  }
}

function download(view) {
  Object.assign(document.createElement("a"), { href: `download/${latest.tab}/${view}`, download: "" }).click();
}

function goTo(name) {
  const target = one("name", name) ?? one("data-field", name);
  const step = target?.closest("section[data-step]").dataset.step ?? { model: "model", prior: "prior" }[name.split(".")[0]];
  showStep(step ?? "data");
  send({ do: "step", step: step ?? "data" });
  target?.closest("details")?.setAttribute("open", "");
  target?.focus();
}

function listen() {
  document.addEventListener("input", ({ target }) => {
    if (target.type === "range") slide(target);
    else if (target.name && ["text", "textarea"].includes(target.type)) typing.add(target.name);
  });
  document.addEventListener("change", ({ target }) => {
    if (target.type === "file") {
      if (target.files[0]) upload(target.files[0]).then(() => (target.value = ""));
    } else if (target.dataset.action) {
      send({ ...JSON.parse(target.dataset.action), value: valueOf(target) });
    } else if (target.name) (target.closest(".range") ? enterRange : (control) => enter([control]))(target);
  });
  document.addEventListener("focusout", ({ target }) => typing.has(target.name) && target.isConnected && enter([target]));
  document.addEventListener("keydown", (event) => {
    const { target } = event;
    if (event.key !== "Enter" || event.shiftKey || target.type !== "textarea" || "free" in target.dataset) return;
    event.preventDefault();
    enter([target]);
  });
  document.addEventListener("click", (event) => {
    const control = event.target.closest("button, a[data-download]");
    if (!control) return;
    event.preventDefault();
    const { action, go, copy, download: file } = control.dataset;
    if (go) goTo(go);
    else if (file) download(file);
    else if (copy) navigator.clipboard.writeText(document.getElementById(copy).textContent).then(() => (control.textContent = "Copied"));
    else if (action) {
      const asked = { value: document.getElementById(control.getAttribute("data-value-of"))?.value, ...JSON.parse(action) };
      if (asked.do === "step") showStep(asked.step);
      if (asked.do === "run" && control.closest("section[data-step=take] .controls")) wanted.add(asked.view);
      send(asked);
    }
  });
  for (const question of all("details[name=question]")) {
    const answers = one("data-answers", question.id.replace("ask-", ""));
    question.addEventListener("toggle", () => (answers.hidden = !question.open));
  }
  document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files[0]) return;
    event.preventDefault();
    upload(event.dataTransfer.files[0]);
  });
  // A reload must not lose what was being typed.
  addEventListener("beforeunload", () => typing.size && enter([...typing].map((name) => one("name", name)).filter(Boolean)));
  showValuesOnHover(document.getElementById("tip"));
}

function connect() {
  const page = window.Bokeh?.documents[0];
  wire = page?.get_model_by_name("wire");
  if (!wire) return setTimeout(connect, 20);
  wire.properties.to_page.change.connect(() => {
    const isFirst = !latest;
    show(JSON.parse(wire.to_page));
    if (isFirst) listen();
  });
  page.on_event("connection_lost", () => {
    document.getElementById("lost").hidden = false;
    document.querySelector("main").inert = true;
  });
  send({ do: "open", before: recall() });
}

connect();
