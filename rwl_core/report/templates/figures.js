// Saves the report's figures as SVG: one at a time, or all of them in a zip archive.

async function svgFiles(figure) {
  const plots = [...figure.querySelectorAll(".js-plotly-plot")];
  const files = [];
  for (const [at, plot] of plots.entries()) {
    const { width, height } = plot.layout;
    const text = await Plotly.toImage(plot, { format: "svg", width, height, imageDataOnly: true });
    const panel = plots.length > 1 ? String.fromCharCode(97 + at) : "";
    files.push({ name: `${figure.id}${panel}.svg`, bytes: new TextEncoder().encode(text) });
  }
  return files;
}

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

// The format's fields are little-endian. A 16-bit field is written alone, or paired in a word.
const words = (...values) => new Uint32Array(values);
const short = (value) => new Uint16Array([value]);

function zipped(files) {
  const entries = [];
  const directory = [];
  for (const { name, bytes } of files) {
    const offset = new Blob(entries).size;
    // Version 2.0, stored without compression, dated 1 January 1980.
    const header = [short(20), words(0, 33 << 16, crc32(bytes), bytes.length, bytes.length)];
    header.push(words(name.length));
    entries.push(words(0x04034b50), ...header, name, bytes);
    directory.push(words(0x02014b50), short(20), ...header, short(0), words(0, 0, offset), name);
  }
  const sizes = [new Blob(directory).size, new Blob(entries).size];
  const end = [words(0x06054b50, 0, files.length * 0x10001, ...sizes), short(0)];
  return new Blob([...entries, ...directory, ...end], { type: "application/zip" });
}

function save(name, blob) {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(blob);
  link.click();
}

document.addEventListener("click", async ({ target }) => {
  if (!target.matches("button")) return;
  const own = target.closest("figure");
  const figures = own ? [own] : [...document.querySelectorAll("figure")];
  const files = (await Promise.all(figures.map(svgFiles))).flat();
  if (own && files.length === 1) {
    save(files[0].name, new Blob([files[0].bytes], { type: "image/svg+xml" }));
  } else {
    save(`${own ? own.id : "figures"}.zip`, zipped(files));
  }
});
