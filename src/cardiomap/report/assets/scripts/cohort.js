// Start a cohort's report.

import { byId } from "./dom.js";
import { startReading } from "./reading.js";
import { startTable } from "./table.js";

document.body.classList.add("scripted");
startReading();
startTable(byId("people-table"));
document.body.dataset.ready = "";
