// Every page works without this script. It adds copy buttons, live progress and an up-to-date curl command.
"use strict";

document.documentElement.classList.add("scripted");

function announce(text) {
  document.getElementById("announcement").textContent = text;
}

// fetchPage does not begin a sign-in if the session has ended: the header makes that a 401.
async function fetchPage(address, options) {
  const response = await fetch(address, { ...options, headers: { "X-Console-Script": "true" } });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  return { response, page };
}

function addCopyButtons(within) {
  // A browser has no clipboard for a page that is neither on HTTPS nor on this machine.
  if (!navigator.clipboard) {
    return;
  }
  for (const holder of within.querySelectorAll("[data-copy]")) {
    const button = document.createElement("button");
    button.type = "button";
    button.className = "small";
    button.textContent = "Copy";
    button.addEventListener("click", async () => {
      const text = holder.querySelector("code").textContent;
      button.textContent = await navigator.clipboard.writeText(text).then(() => "Copied", () => "Not allowed");
      announce(button.textContent);
      setTimeout(() => { button.textContent = "Copy"; }, 2000);
    });
    holder.append(button);
  }
}

// replaceContent puts a part of a newer page in place, and keeps the keyboard's focus where it was.
function replaceContent(part, newer) {
  const focusable = () => [...part.querySelectorAll("a, button")];
  const focused = focusable().find((element) => element === document.activeElement);
  part.replaceChildren(...newer.childNodes);
  addCopyButtons(part);
  focusable().find((element) => element.textContent === focused?.textContent && element.href === focused.href)?.focus();
}

// renew fetches the page again and reports whether its operation is still at work.
async function renew() {
  const { response, page } = await fetchPage(location.href);
  if (response.status >= 500 || response.status === 429) {
    return true;
  }
  // A renewal of the session also redirects, to the same page.
  if (new URL(response.url).pathname !== location.pathname) {
    location.replace(response.url);
    return false;
  }
  if (!response.ok) {
    location.reload();
    return false;
  }
  const part = document.querySelector("[data-renew]");
  const words = () => part.querySelector("[data-announce]")?.textContent ?? "";
  const earlier = words();
  // Renewing would take away text that is being selected.
  if (!getSelection().isCollapsed) {
    return true;
  }
  replaceContent(part, page.getElementById(part.id));
  if (words() !== earlier) {
    announce(words());
  }
  return page.querySelector("[data-live]") !== null;
}

// Each request costs money, so the waits grow, and a tab that nobody sees asks nothing.
async function keepLive() {
  const longestWait = 15000;
  for (let wait = 1000; ; wait = Math.min(wait * 1.2, longestWait)) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    if (!document.hidden && !(await renew().catch(() => true))) {
      return;
    }
  }
}

// The server writes the command, so that it is always the request that the form would send.
function keepCurlCurrent(form) {
  let timer;
  let latest = 0;
  const update = async () => {
    const body = new URLSearchParams(new FormData(form));
    body.set("do", "draw");
    const asked = ++latest;
    const { page } = await fetchPage(form.getAttribute("action"), { method: "POST", body });
    const shown = form.querySelector(".curl");
    const newer = page.querySelector(".curl");
    if (shown && page.querySelector("form[data-curl]") && asked === latest) {
      shown.hidden = !newer;
      replaceContent(shown, newer ?? document.createElement("p"));
    }
  };
  form.addEventListener("input", () => {
    clearTimeout(timer);
    // If this fails, the command stays as it was. Sending the form will say what is wrong.
    timer = setTimeout(() => update().catch(() => {}), 600);
  });
}

// A second click would take the place of the first answer, which may hold credentials that are shown once.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || "download" in form.dataset) {
    return;
  }
  if (form.ariaBusy) {
    event.preventDefault();
    return;
  }
  form.ariaBusy = "true";
  setTimeout(() => { form.ariaBusy = null; }, 10000);
});
addEventListener("pageshow", () => document.querySelectorAll("form").forEach((form) => { form.ariaBusy = null; }));

// A field of one line would drop the line breaks of what is pasted there, so it becomes one of several.
document.addEventListener("paste", (event) => {
  const input = event.target;
  const text = event.clipboardData.getData("text/plain");
  if (!input.matches?.('#parameters input:not(.number)') || !text.trim().includes("\n")) {
    return;
  }
  const area = document.createElement("textarea");
  for (const { name, value } of input.attributes) {
    area.setAttribute(name, value);
  }
  area.value = input.value.slice(0, input.selectionStart) + text + input.value.slice(input.selectionEnd);
  event.preventDefault();
  input.replaceWith(area);
  area.focus();
  area.dispatchEvent(new Event("input", { bubbles: true }));
});

function enhance() {
  addCopyButtons(document);
  document.querySelectorAll("form[data-curl]").forEach(keepCurlCurrent);
  document.querySelector("[aria-invalid]")?.focus();
}

enhance();
keepDraft(enhance);
if (document.querySelector("[data-live]")) {
  keepLive();
}
