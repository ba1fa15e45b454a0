// When an automation launches.

import { API, call, describe } from "../../common/api.js";
import { all, debounced, make, one, said } from "../../common/dom.js";
import { asNumber, locale, t } from "../../common/words.js";
import { isTicked, textOf } from "./setup.js";

function crontab() {
  const frequency = textOf("frequency");
  if (frequency === "crontab") return textOf("cron") ?? "";
  const [hour, minute] = (textOf("time") ?? "").split(":").map(Number);
  if (minute === undefined) return "";
  return [minute, hour, frequency === "monthly" ? textOf("month-day") : "*", "*", frequency === "weekly" ? textOf("weekday") : "*"].join(" ");
}

/** As the API takes it. */
export function trigger() {
  const type = textOf("trigger");
  switch (type) {
    case "schedule":
      return { type, cron: crontab(), timezone: textOf("zone"), all_samples: isTicked("every-sample") };
    case "folder":
      return {
        type,
        path: textOf("folder") ?? "",
        settle_seconds: asNumber(textOf("settle") ?? "60"),
        marker: textOf("marker"),
        pattern: textOf("pattern"),
        by_sheet_project: isTicked("by-sheet-project"),
      };
    case "after":
      return { type, pipeline: textOf("upstream") };
    default:
      return { type };
  }
}

function showChosenParts() {
  const chosen = [textOf("trigger") ?? "", textOf("frequency") ?? ""];
  for (const part of all("[data-when]", HTMLElement)) part.hidden = !part.dataset.when?.split(" ").some((word) => chosen.includes(word));
}

async function showNextTimes() {
  if (textOf("trigger") !== "schedule" || !crontab()) return one("#next-times", HTMLElement).replaceChildren();
  const asked = { cron: crontab(), timezone: textOf("zone") ?? "UTC", count: "3" };
  const { ok, body, errors } = await call("GET", `${API}/automations/preview?${new URLSearchParams(asked)}`);
  if (asked.cron !== crontab()) return;
  // Each time is written in the schedule's zone, and is shown as it is written.
  const spell = (/** @type {string} */ time) =>
    new Date(`${time.slice(0, 16)}Z`).toLocaleString(locale, { timeZone: "UTC", weekday: "short", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const words = ok ? t("next-at", { times: body.items.map(spell).join(" · ") }) : errors.map(describe).join(" ");
  one("#next-times", HTMLElement).replaceChildren(...said(words));
}

/** Call it once the draft is loaded. */
export function prepareTrigger() {
  one("#zone", HTMLInputElement).value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  one("#zones", HTMLElement).append(...Intl.supportedValuesOf("timeZone").map((value) => make("option", { value })));
  const section = one("#when", HTMLElement);
  section.addEventListener("input", showChosenParts);
  section.addEventListener("input", debounced(showNextTimes));
  showChosenParts();
  void showNextTimes();
}
