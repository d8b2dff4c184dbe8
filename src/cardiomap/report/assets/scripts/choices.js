// Mark leads good or bad, and choose the beat group.

import { chooseGroup, isBad, nextGroup, otherGroup, overrides, toggleLead } from "./corrections.js";
import { byId, element } from "./dom.js";
import { watch } from "./state.js";

export function startChoices(beat) {
  const leads = beat.leads.filter(({ recorded }) => recorded);
  const buttons = leads.map((lead) =>
    element("button", { type: "button", title: lead.bad || lead.name, onclick: () => toggleLead(lead) }, lead.name),
  );
  const group = byId("group");
  byId("lead-marks").append(...buttons);
  group?.addEventListener("change", () => chooseGroup(Number(group.value)));
  watch(["edits"], () => {
    leads.forEach((lead, place) => {
      buttons[place].setAttribute("aria-pressed", isBad(lead));
      buttons[place].classList.toggle("changed", isBad(lead) !== Boolean(lead.bad));
    });
    if (!group) return;
    group.value = nextGroup();
    byId("other-group").hidden = !(otherGroup() && overrides().size);
  });
}
