const PLOT_OPTIONS = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false, // that button would upload the chart
  toImageButtonOptions: { format: "svg" },
};

function drawFigure(section, figure) {
  return Plotly.newPlot(section.querySelector(".plot"), figure.data, figure.layout, PLOT_OPTIONS);
}

// An action is a position in the first row of a block row; it stands for its whole circulant.
function edgesOf(actions, [, n, lift]) {
  return actions.flatMap((action) => {
    const blockRow = Math.floor(action / n), column = action % n, shift = column % lift;
    return Array.from({ length: lift }, (_, r) => [blockRow * lift + r, column - shift + ((shift + r) % lift)]);
  });
}

function drawMatrix(canvas, shape, actions, newest = []) {
  const [m, n, lift] = shape, cell = Math.max(2, Math.floor(1600 / n)), pen = canvas.getContext("2d");
  Object.assign(canvas, { width: n * cell, height: m * cell });
  pen.fillStyle = "#e6e9ee";
  if (n / lift <= 64) {
    for (let x = lift; x < n; x += lift) pen.fillRect(x * cell - 2, 0, 4, m * cell);
    for (let y = lift; y < m; y += lift) pen.fillRect(0, y * cell - 2, n * cell, 4);
  }
  for (const [colour, some] of [["#0b4f7c", actions], ["#e66a00", newest]]) {
    pen.fillStyle = colour;
    for (const [row, column] of edgesOf(some, shape)) pen.fillRect(column * cell, row * cell, cell, cell);
  }
}

// To keep the page small, a code's rows are stored only where they do not follow from its actions.
function codeFileOf(code) {
  const rows = Array.from({ length: code.shape[0] }, () => []);
  for (const [row, column] of edgesOf(code.actions, code.shape)) rows[row].push(column);
  return JSON.stringify({ ...code.record, rows: code.record.rows ?? rows.map((row) => row.sort((a, b) => a - b)) });
}

function showCode(section, code, style) {
  drawMatrix(section.querySelector("canvas"), code.shape, code.actions);
  const facts = section.querySelector(".facts");
  facts.replaceChildren();
  for (const [name, value] of code.facts) {
    const row = facts.insertRow();
    row.appendChild(document.createElement("th")).textContent = name;
    row.insertCell().textContent = value;
  }
  section.querySelector(".download").onclick = () => {
    const href = URL.createObjectURL(new Blob([codeFileOf(code)], { type: "text/plain" }));
    Object.assign(document.createElement("a"), { href, download: code.file }).click();
  };
  const trace = {
    x: code.curve.map((point) => point[0]),
    y: code.curve.map((point) => point[1]),
    error_y: {
      arrayminus: code.curve.map(([, rate, low]) => rate - low),
      array: code.curve.map(([, rate, , high]) => high - rate),
      thickness: 1,
    },
    mode: "lines+markers",
    line: { color: "#0072b2" },
  };
  const grid = { showgrid: true, gridcolor: "#e8e8e8" };
  Plotly.react(section.querySelector(".curve"), [trace], {
    template: style.template,
    font: style.font,
    height: 270,
    margin: { l: 65, r: 10, t: 5, b: 50 },
    xaxis: { ...grid, title: { text: code.level } },
    yaxis: { ...grid, title: { text: code.rate }, type: "log", exponentformat: "power", dtick: 1, hoverformat: ".2e" },
  }, PLOT_OPTIONS);
}

async function drawTradeoff(section, { figure, codes, first }) {
  const marker = { size: 18, symbol: "circle-open", color: "#222", line: { width: 2 } };
  const ring = figure.data.push({ x: [], y: [], mode: "markers", marker, name: "shown below", hoverinfo: "skip" }) - 1;
  const plot = await drawFigure(section, figure);
  const choose = (code) => {
    Plotly.restyle(plot, { x: [[code.edges]], y: [[code.required]] }, ring);
    showCode(section, code, figure.layout);
  };
  plot.on("plotly_click", ({ points: [{ customdata }] }) => customdata in codes && choose(codes[customdata]));
  choose(codes[first]);
}

function drawGrowth(section, rollouts) {
  const [menu, slider, play, caption, canvas] =
    ["select", "input", "button", "output", "canvas"].map((tag) => section.querySelector(tag));
  let timer = null;
  const draw = () => {
    const { shape, actions } = rollouts[menu.selectedIndex], done = actions.slice(0, slider.valueAsNumber);
    drawMatrix(canvas, shape, done, done.slice(-1));
    caption.textContent = `step ${done.length}: ${done.length * shape[2]} edges`;
  };
  const stop = () => {
    clearInterval(timer);
    timer = null;
    play.textContent = "Play";
  };
  menu.onchange = () => {
    stop();
    slider.max = rollouts[menu.selectedIndex].actions.length;
    slider.value = rollouts[menu.selectedIndex].start;
    draw();
  };
  slider.oninput = draw;
  play.onclick = () => {
    if (timer) return stop();
    slider.value = 0;
    play.textContent = "Stop";
    timer = setInterval(() => {
      slider.stepUp();
      draw();
      if (slider.value === slider.max) stop();
    }, Math.min(400, 10000 / slider.max));
  };
  menu.onchange();
}
