// The server renders everything. This only puts its answers in place, so that no page reloads.
const POLL_MILLISECONDS = 100, WATCH_MILLISECONDS = 3000;

async function load(url, options) {
  const response = await fetch(url, options);
  if (response.status === 401 || new URL(response.url).pathname === "/sign-in") location.reload();
  const text = await response.text();
  // The guard refuses in JSON, before any page is made.
  const refusal = response.headers.get("content-type")?.includes("json") && JSON.parse(text).detail;
  return { response, refusal, page: new DOMParser().parseFromString(text, "text/html") };
}

function notice(tone, text) {
  return Object.assign(document.createElement("p"), { className: `notice ${tone}`, textContent: text });
}

function labelCells(root) {
  for (const cell of root.querySelectorAll("td")) {
    cell.dataset.label = cell.closest("table").tHead.rows[0].cells[cell.cellIndex].textContent;
    cell.classList.toggle("blank", !cell.textContent.trim());
  }
}

// Brings the marked parts of this page up to date, each where it stands, so that nothing moves under a thumb.
async function refresh() {
  const { page, response } = await load(location.href);
  if (!response.ok) return;
  const fresh = new Map([...page.querySelectorAll("[data-fresh]")].map((part) => [part.dataset.fresh, part]));
  for (const part of document.querySelectorAll("[data-fresh]")) {
    const card = part.parentElement, twin = fresh.get(part.dataset.fresh);
    const inUse = part.querySelector(".answer:not(:empty)") || (part.querySelector("details[open]") && !card.matches(".sent"));
    if (!part.isConnected || inUse) continue;
    if (twin) part.replaceWith(twin);
    else part.querySelector(".actions")?.remove();
    card.classList.toggle("gone", !twin && card.matches(".job"));
    if (!card.querySelector("[data-pending]")) card.classList.remove("sent");
  }
  labelCells(document);
  fetchSlowParts();
}

// What takes seconds to work out is fetched after the page.
function fetchSlowParts() {
  for (const part of document.querySelectorAll("[data-source]")) {
    load(part.dataset.source).then(({ page }) => {
      const outcome = page.querySelector("[data-outcome]");
      if (outcome) part.replaceWith(outcome);
      labelCells(document);
    });
  }
}

// Shows an outcome, and asks again while it is pending. A later one in the same place takes over.
async function follow(place, url, outcome) {
  labelCells(outcome);
  place.replaceChildren(outcome);
  if ("changed" in outcome.dataset) await refresh();
  while (outcome.isConnected && "pending" in outcome.dataset) {
    await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
    const next = await load(url).then(({ page }) => page.querySelector("[data-outcome]"), () => null);
    if (next && outcome.isConnected && next.outerHTML !== outcome.outerHTML) return follow(place, url, next);
  }
}

async function redraw(form, choices) {
  const { page } = await load(`${form.dataset.narrows}?${new URLSearchParams(choices)}`);
  const fresh = page.querySelector("[data-narrows]");
  if (!fresh || !form.isConnected) return;
  const focused = form.contains(document.activeElement) && document.activeElement.name;
  for (const typed of form.querySelectorAll("input:not([type=hidden], [name=tasks])")) {
    const twin = choices.component !== undefined && fresh.elements[typed.name];
    if (twin) Object.assign(twin, { value: typed.value, checked: typed.checked });
  }
  form.replaceWith(fresh);
  fresh.elements[focused]?.focus();
}

document.addEventListener("change", ({ target }) => {
  // An offer to take a file anyway must not pass to another file.
  if (target.type === "file") target.closest(".card").querySelector(".answer").replaceChildren();
  if (!("narrowing" in target.dataset)) return;
  const { kind, system, component } = target.form.elements;
  // Only some forms depend on the component.
  if (target === component && !("leads" in target.dataset)) return;
  redraw(target.form, { kind: kind.value, system: system?.value ?? "", component: component?.value ?? "" });
});

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!("live" in form.dataset)) return;
  event.preventDefault();
  const card = form.closest(".card"), place = card.querySelector(":scope > .answer");
  const body = new FormData(form, event.submitter);
  const buttons = [...card.querySelectorAll("button")];
  for (const button of buttons) button.disabled = true;
  place.replaceChildren(notice("busy", form.dataset.live || "Sending…"));
  try {
    const { response, refusal, page } = await load(form.getAttribute("action"), { method: "POST", body });
    const failure = refusal || `The server could not do this (error ${response.status}).`;
    const outcome = page.querySelector("[data-outcome]") ?? notice("bad", failure);
    card.classList.toggle("sent", "pending" in outcome.dataset || "changed" in outcome.dataset);
    if (response.ok && form.dataset.narrows) redraw(form, { kind: body.get("kind") });
    follow(place, response.url, outcome);
    place.scrollIntoView({ block: "nearest" });
  } catch {
    place.replaceChildren(notice("bad", "The server did not answer. It is safe to try again."));
  } finally {
    for (const button of buttons) button.disabled = false;
  }
});

document.addEventListener("click", ({ target }) => {
  if ("drops" in target.dataset) target.closest(".answer").replaceChildren();
});

labelCells(document);
fetchSlowParts();
if (document.querySelector("[data-watched]")) setInterval(refresh, WATCH_MILLISECONDS);
const pending = document.querySelector("[data-pending]");
if (pending) follow(pending.parentNode, location.href, pending);
