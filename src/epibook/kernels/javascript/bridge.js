/* exported onPythonArrays */

// Wraps a translated kernel so that Python can call it under Pyodide. A named tuple arrives as one
// argument for each field, and `records` has the field names with which to rebuild it.
function onPythonArrays(kernel, records) {
  function rowsOf(data, [count, ...rest]) {
    if (!rest.length) return data;
    const stride = count && data.length / count;
    const rows = [];
    for (let i = 0; i < count; i++) {
      rows.push(rowsOf(data.subarray(i * stride, (i + 1) * stride), rest));
    }
    return rows;
  }

  return (...flat) => {
    const buffers = [];
    const copies = [];
    let position = 0;

    function next() {
      const value = flat[position++];
      if (value === undefined) return null; // Python's None
      if (typeof value === "bigint") return Number(value);
      if (!value.getBuffer) return value;
      const buffer = value.getBuffer();
      buffers.push(buffer);
      if (!buffer.c_contiguous) throw new TypeError("A kernel's arrays must be in C order.");
      let data = buffer.data;
      if (!(data instanceof Float64Array)) {
        data = Float64Array.from(data, Number); // 64-bit integers would be BigInts
        if (!buffer.readonly) copies.push([data, buffer.data]);
      }
      return rowsOf(data, buffer.shape);
    }

    try {
      const count = kernel(
        ...records.map((fields) =>
          fields ? Object.fromEntries(fields.map((name) => [name, next()])) : next(),
        ),
      );
      for (const [copy, original] of copies) {
        const convert = original instanceof BigInt64Array ? BigInt : Number;
        copy.forEach((value, i) => (original[i] = convert(Math.trunc(value))));
      }
      return count;
    } finally {
      for (const buffer of buffers) buffer.release();
    }
  };
}
