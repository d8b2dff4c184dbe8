// Start a cohort's report.

import { byId } from "./dom.js";
import { startPaper } from "./paper.js";
import { startPlot } from "./plot.js";
import { startReading } from "./reading.js";
import { startTable } from "./table.js";

document.body.classList.add("scripted");
startReading();
startPaper();
if (byId("plot")) startPlot(JSON.parse(byId("plot-data").textContent));
startTable(byId("people-table"));
document.body.dataset.ready = "";
