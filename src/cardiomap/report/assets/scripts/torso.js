// The map at the cursor, wrapped round the torso.

import { BLUE, INK, ORANGE } from "./chart.js";
import { showScale } from "./colours.js";
import { byId } from "./dom.js";
import { colourLimit } from "./map.js";
import { nearest } from "./numbers.js";
import { coloured, markers, meshes, startScene } from "./scene.js";
import { between, potentialsAt } from "./sheet.js";
import { state, update } from "./state.js";

export function startTorso(data) {
  const { beat, map, torso, palettes } = data;
  const [rows, columns] = torso.onSheet.map((shares, axis) => shares.map((each) => each * (map.sheet.shape[axis] - 1)));
  const [covered, bare] = meshes(torso, rows, palettes.signed);
  const dots = markers(
    torso.electrodes.map(({ point }) => point),
    { size: 2, color: torso.electrodes.map(({ lead }) => (beat.leads[lead].bad ? ORANGE : INK)) },
  );

  function traces() {
    const lattice = potentialsAt(data, state.time);
    const limit = colourLimit(lattice, map.limit);
    const values = rows.map((row, vertex) =>
      Number.isNaN(row) ? NaN : between(map.sheet, lattice, row, columns[vertex]),
    );
    const chosen = torso.electrodes.filter(({ lead }) => lead === state.selection.lead).map(({ point }) => point);
    showScale(byId("torso-scale"), palettes.signed, [-limit, limit], "mV");
    return [coloured(covered, values, [-limit, limit]), bare, dots, markers(chosen, { size: 6, color: BLUE })];
  }
  startScene(byId("torso"), torso, ["time", "follow", "selection"], traces, ({ x, y, z }) => {
    const place = nearest(torso.electrodes, ({ point }) => Math.hypot(point[0] - x, point[1] - y, point[2] - z));
    update({ selection: { lead: torso.electrodes[place].lead } });
  });
}
