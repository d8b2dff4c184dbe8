// Start a cohort's report.

import { byId } from "./dom.js";
import { startPaper } from "./paper.js";
import { startPlot } from "./plot.js";
import { startReading } from "./reading.js";
import { startTable } from "./table.js";
import { showVectors } from "./vectors.js";

document.body.classList.add("scripted");
startReading();
showVectors();
startPaper();
startTable(byId("people-table"));
// Last, since measuring its width lays out the whole page.
if (byId("plot")) startPlot(JSON.parse(byId("plot-data").textContent));
document.body.dataset.ready = "";
