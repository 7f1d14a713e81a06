// The controls of the 3D view. Names reach the page only as text.
window.global = window.global || {};

// vtk.js calls this once it has loaded. Without WebGL the view stays hidden, and the still pictures serve.
window.loadDataSet = async () => {
  if (!document.createElement("canvas").getContext("webgl2")) {
    OfflineLocalView.initLocalFileLoader(document.createElement("div")); // or it would offer to open a file
    return;
  }
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("view-data").textContent);
  const FRAME_MS = 200;
  const REACH = 8; // pixels from an edge, in 2D, that count as pointing at it
  const PALETTE = [[166, 206, 227], [178, 223, 138], [202, 178, 214], [255, 237, 160], [141, 211, 199], [217, 217, 217]];
  const LIFT = 2e-3; // of the body's size: lines are drawn this much nearer than the faces that they lie on

  byId("view").hidden = false;
  OfflineLocalView.load(byId("canvas"), { base64Str: data.scene });
  for (const part of data.parts) {
    part.values = await Promise.all(part.values.map((text) => unpacked(text, Float32Array)));
    for (const shape of [part, ...part.patches]) {
      shape.points = await unpacked(shape.points, Float32Array);
      for (const table of ["tetrahedra", "triangles", "lines"]) shape[table] = await unpacked(shape[table], Uint32Array);
    }
  }
  const scene = global.renderWindow;
  const isLoaded = (each) => each.getActors()[2]?.getMapper().getInputData().getPointData().getScalars();
  while (!scene.getRenderers().some(isLoaded)) await new Promise(requestAnimationFrame);
  const renderer = scene.getRenderers().find(isLoaded);
  scene.getRenderers().filter((other) => other !== renderer).forEach((other) => scene.removeRenderer(other));
  const camera = renderer.getActiveCamera();
  const [faces, lines, litUp] = renderer.getActors();
  const isMesh = !data.fields.length;
  for (const option of byId("clip").options) {
    option.text = option.text.replace(/ [xyz]$/, ` ${data.axes[option.value[0]]}`);
  }
  let drawing, allPatches, bounds, player;

  function place() {
    bounds = [0, 1, 2].map(() => [Infinity, -Infinity]);
    for (const part of data.parts) {
      const shift = part.explodes * byId("explode").value * data.separation;
      for (const shape of [part, ...part.patches]) {
        shape.placed = part.copies.map((matrix) => placed(shape.points, matrix, shift));
      }
      for (const points of part.placed) {
        points.forEach((value, i) => {
          const range = bounds[i % 3];
          range[0] = Math.min(range[0], value);
          range[1] = Math.max(range[1], value);
        });
      }
    }
  }

  function plane() {
    if (!byId("clip").value) return null;
    const [axis, side] = byId("clip").value.split(" ").map(Number);
    const [low, high] = bounds[axis];
    return { axis, side, level: low + (byId("plane").value * (1 - 2e-5) + 1.1e-5) * (high - low) }; // off element faces
  }

  function patches(isChosen) {
    const found = new Drawing(plane());
    for (const patch of data.parts.filter((each) => each.box.checked).flatMap((each) => each.patches).filter(isChosen)) {
      for (const points of patch.placed) found.add(patch, points, new Float32Array(points.length / 3));
    }
    return found;
  }

  function fill(actor, { points, values }, triangles, segments) {
    const shape = actor.getMapper().getInputData();
    shape.getPolys().setData(Uint32Array.from(triangles));
    shape.getLines().setData(Uint32Array.from(segments));
    shape.getPoints().setData(Float32Array.from(points), 3);
    shape.getPointData().getScalars().setData(Float32Array.from(values), 1);
    shape.modified();
    actor.setVisibility(triangles.length + segments.length > 0);
  }

  function draw() {
    const field = byId("field").selectedIndex, frame = Number(byId("time").value);
    (isMesh ? colourParts : colour)();
    [drawing, allPatches] = [new Drawing(plane()), null];
    data.parts.forEach((part, index) => {
      const count = part.points.length / 3;
      const values = isMesh
        ? new Float32Array(count).fill(index % PALETTE.length)
        : part.values[field].subarray(frame * count, (frame + 1) * count);
      for (const points of part.box.checked ? part.placed : []) drawing.add(part, points, values);
    });
    const chosen = patches(({ label }) => label === byId("boundary").value);
    fill(faces, drawing, drawing.triangles, []);
    fill(lines, drawing, [], drawing.lines);
    fill(litUp, chosen, chosen.triangles, data.isFlat ? chosen.lines : []);
    faces.setVisibility(faces.getVisibility() && (data.isFlat || !byId("boundary").value)); // or it would hide them
    byId("caption").textContent = isMesh ? "" : `${data.fields[field].label}, ${data.moments[frame]}`;
    byId("plane").disabled = !byId("clip").value;
    renderer.resetCameraClippingRange();
    scene.render();
  }

  function colourParts() {
    const table = faces.getMapper().getLookupTable();
    table.removeAllPoints();
    PALETTE.forEach((rgb, i) => table.addRGBPoint(i, ...rgb.map((value) => value / 255)));
    faces.getMapper().setScalarRange(0, PALETTE.length - 1);
  }

  function colour() {
    const { scale, scales, colours } = data.fields[byId("field").selectedIndex];
    const { limits: [low, high], ticks } = byId("common").checked ? scale : scales[byId("time").value];
    const table = faces.getMapper().getLookupTable();
    table.removeAllPoints();
    colours.forEach((rgb, i) => table.addRGBPoint(low + ((high - low) * i) / (colours.length - 1), ...rgb));
    faces.getMapper().setScalarRange(low, high);
    const stops = colours.map((rgb) => `rgb(${rgb.map((share) => 255 * share).join(" ")})`);
    byId("bar").style.background = `linear-gradient(to right, ${stops})`;
    byId("ticks").replaceChildren(...ticks.map((tick) => {
      const mark = Object.assign(document.createElement("span"), { textContent: Number(tick.toPrecision(10)) });
      mark.style.left = `${(100 * (tick - low)) / (high - low)}%`;
      return mark;
    }));
  }

  function axes() {
    const eye = camera.getDirectionOfProjection().map((value) => -value);
    const across = cross(camera.getViewUp(), eye);
    const right = across.map((value) => value / Math.hypot(...across));
    return [right, cross(eye, right), eye];
  }

  function fit() {
    renderer.resetCamera(bounds.flat());
    const [right, up] = axes();
    const half = (axis) => dot(axis.map(Math.abs), bounds.map(([low, high]) => high - low)) / 2;
    const { width, height } = byId("canvas").getBoundingClientRect();
    camera.setParallelScale(1.05 * Math.max(half(up), (half(right) * height) / width));
    scene.render();
  }

  // From the side that the clipping opens.
  function turn() {
    const eye = [...data.sight[0]], cut = plane();
    if (cut) eye[cut.axis] = (data.sight[1][cut.axis] ? 1 : 2) * cut.side;
    camera.setFocalPoint(0, 0, 0);
    camera.setPosition(...eye);
    camera.setViewUp(...data.sight[1]);
    fit();
  }

  function read(event) {
    if (event.type === "pointermove" && event.buttons) return;
    const box = byId("canvas").getBoundingClientRect(), [right, up, eye] = axes();
    const perPixel = (2 * camera.getParallelScale()) / box.height, focus = camera.getFocalPoint();
    const x = dot(focus, right) + perPixel * (event.clientX - box.left - box.width / 2);
    const y = dot(focus, up) - perPixel * (event.clientY - box.top - box.height / 2);
    const sight = { x, y, right, up, eye };
    const [found] = faces.getVisibility() ? drawing.hits(sight) : [];
    const touched = touchedPatches(sight, found, REACH * perPixel);
    const on = touched.length && !isMesh ? `, on ${touched.join(" and ")}` : "";
    byId("reading").textContent = found ? described(found) + on : "";
    if (isMesh && event.type === "pointerdown" && (found || touched.length)) {
      const near = () => `{ near = [${coordinates(found).map((own) => `"${own} ${data.place.unit}"`).join(", ")}] }`;
      const isOutside = touched.length || !data.isFlat;
      byId("selector").value = isOutside ? `where = ${touched[0] || near()}` : "";
    }
  }

  // Patches stand a little off the body, so those of the face that was hit are met just before it.
  function touchedPatches(sight, found, reach) {
    allPatches ??= patches(() => true);
    const isOnIt = ({ depth }) => found && depth < found.depth + 2e-4 && depth > found.depth - 0.02;
    const met = data.isFlat ? allPatches.passes(sight, reach) : allPatches.hits(sight).filter(isOnIt);
    return [...new Set(met.filter(({ depth }) => depth < met[0].depth + 1e-5).map(({ name }) => name))];
  }

  function coordinates({ point, name }) {
    const { origin, scale } = data.place, [x, y, z] = point;
    const shift = data.parts.find((part) => part.name === name).explodes * byId("explode").value * data.separation;
    const decimals = Math.max(0, 4 - Math.floor(Math.log10(scale)));
    const own = data.isFlat ? [x, y] : [x, y, z - Math.sign(z) * shift];
    return own.map((share, k) => Number((origin[k] + scale * share).toFixed(decimals)));
  }

  function described(found) {
    const place = `(${coordinates(found).join(", ")}) ${data.place.unit}, in ${found.name}`;
    if (isMesh) return place;
    const unit = data.fields[byId("field").selectedIndex].label.match(/\((.*)\)$/)?.[1] ?? "";
    return `${found.value.toPrecision(5)} ${unit} at ${place}`;
  }

  function play() {
    const step = () => {
      byId("time").value = (Number(byId("time").value) + 1) % data.moments.length;
      draw();
      player = setTimeout(step, FRAME_MS);
    };
    byId("common").checked ||= !player; // or the colours would hardly change
    player = player ? clearTimeout(player) : setTimeout(step);
    byId("play").textContent = player ? "Pause" : "Play";
  }

  for (const part of data.parts) {
    part.box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true, onchange: draw });
    byId("regions").appendChild(document.createElement("label")).append(part.box, " ", part.name);
  }
  byId("field").append(...data.fields.map(({ label }) => new Option(label)));
  byId("boundary").append(...data.boundaries.map((label) => new Option(label, label)));
  byId("bounding").hidden = !data.boundaries.length;
  byId("choosing").hidden = byId("legend").hidden = isMesh;
  byId("selecting").hidden = !isMesh;
  byId("time").max = data.moments.length - 1;
  byId("time").value = byId("time").max;
  byId("playing").hidden = data.moments.length < 2;
  byId("exploding").hidden = !data.parts.some((part) => part.explodes);
  byId("cutting").hidden = data.isFlat;
  byId("thinned").hidden = !data.isThinned;

  const after = (...steps) => () => steps.forEach((step) => step());
  byId("field").onchange = byId("boundary").onchange = byId("common").onchange = draw;
  byId("clip").onchange = after(draw, turn);
  byId("plane").oninput = byId("time").oninput = draw;
  byId("explode").oninput = after(place, draw, fit);
  byId("play").onclick = play;
  byId("reset").onclick = turn;
  for (const type of ["pointermove", "pointerdown"]) byId("stage").addEventListener(type, read, true);

  camera.setParallelProjection(true);
  camera.onModified(() => {
    const lift = camera.getDirectionOfProjection().map((value) => -LIFT * value);
    lines.setPosition(...lift);
    litUp.setPosition(...lift.map((value) => 2 * data.isFlat * value));
  });
  faces.getMapper().set({ interpolateScalarsBeforeMapping: true, useLookupTableScalarRange: true });
  // A field gets so little shade that its colours match the legend.
  faces.getProperty().set(isMesh ? { ambient: 0.55, diffuse: 0.45 } : { ambient: 0.9, diffuse: 0.1 });
  litUp.getMapper().setScalarVisibility(false);
  litUp.getProperty().setColor(0.91, 0.35, 0.05);
  litUp.getProperty().set({ ambient: 0.55, diffuse: 0.45, lineWidth: 5, opacity: data.isFlat ? 1 : 0.55 });
  litUp.getProperty().setLighting(!data.isFlat);
  lines.getMapper().setScalarVisibility(false);
  lines.getProperty().setColor(0.6, 0.62, 0.66);
  lines.getProperty().setLighting(false);
  after(place, draw, turn)();
  byId("view").dataset.ready = "true";
};
