// This script makes Back and a reload harmless. They send nothing again, and lose nothing that was typed.
"use strict";

// keepDraft keeps a form that is left unsent in the tab's own storage, without its fields for secrets. It calls redrawn
// whenever it has put a draft back.
function keepDraft(redrawn) {
  const main = document.querySelector("main");
  const isFromPost = "address" in main.dataset;
  if (isFromPost) {
    // The history then has a page to get, and no post to repeat.
    history.replaceState(null, "", main.dataset.address + location.hash);
  }
  let isUnsent = "unsent" in main.dataset;
  const keyOf = (form) => `draft ${main.dataset.who} ${form.dataset.draft || form.action}`;
  // A form that was sent needs no draft any more, unless it was held up on its way.
  if (!main.querySelector("[data-kept]")) {
    sessionStorage.removeItem(sessionStorage.getItem("sent"));
  }
  sessionStorage.removeItem("sent");
  main.addEventListener("submit", (event) => {
    if (!event.target.matches("[data-draft], [data-kept]")) {
      return;
    }
    sessionStorage.setItem("sent", keyOf(event.target));
    // Back may bring this very page out of the browser's memory, with a form that has been sent.
    addEventListener("pageshow", () => {
      isUnsent = false;
      location.reload();
    });
  });

  const form = () => main.querySelector("form[data-draft]");
  if (!form()) {
    return;
  }
  const action = form().action;
  const key = keyOf(form());
  main.addEventListener("input", (event) => { isUnsent ||= !event.target.closest("[role=search]"); });
  main.addEventListener("click", (event) => {
    if (event.target.closest("[data-discard]")) {
      isUnsent = false;
      sessionStorage.removeItem(key);
    }
  });
  addEventListener("pagehide", () => {
    if (isUnsent) {
      const fields = new URLSearchParams(new FormData(form()));
      form().querySelectorAll("[data-secret]").forEach((secret) => fields.delete(secret.name));
      sessionStorage.setItem(key, fields);
    }
  });

  const draft = sessionStorage.getItem(key);
  if (draft === null || isUnsent) {
    return;
  }
  const restore = async () => {
    const body = new URLSearchParams(draft);
    body.set("do", "draw");
    const response = await fetch(action, { method: "POST", body });
    const newer = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
    if (newer?.querySelector("form[data-draft]")) {
      main.replaceChildren(...newer.childNodes);
      isUnsent = true;
      redrawn();
    }
  };
  if (["back_forward", "reload"].includes(performance.getEntriesByType("navigation")[0]?.type)) {
    restore();
    return;
  }
  const offer = document.createElement("p");
  const button = document.createElement("button");
  offer.className = "alert";
  button.className = "link";
  button.textContent = "Bring it back";
  button.addEventListener("click", restore);
  offer.append("You left this form earlier without sending it. ", button);
  form().before(offer);
}
