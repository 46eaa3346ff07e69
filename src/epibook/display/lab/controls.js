/* global numberText */
/* exported createControls */

// The sliders, boxes and menus. A box holds the value, and its slider follows it.
function createControls(root, data, onChange) {
  const elements = new Map(
    [...root.querySelectorAll(".epibook-lab-control")].map((e) => [e.dataset.name, e]),
  );
  const all = data.controls.map((given) => {
    const element = elements.get(given.name);
    const box = element.querySelector("select, input[type=number]");
    return { ...given, element, box, slider: element.querySelector("input[type=range]") };
  });
  const having = (role) => all.filter((control) => control.role === role);
  const one = (role) => having(role)[0];
  const orderNames = ["order", ...data.compartments.map((name) => `order_${name}`)];
  const namedAfterOrder = having("parameter").filter(({ name }) => orderNames.includes(name));
  const isMenu = (control) => control.box.tagName === "SELECT";
  const valueOf = (control) => (isMenu(control) ? control.box.value : control.box.valueAsNumber);

  function placeSlider(control) {
    const { slider, logarithmic } = control;
    const value = valueOf(control);
    if (!slider || !Number.isFinite(value)) return;
    // Extend the slider to a value that is typed beyond its ends.
    const fits = control.role !== "order" && (value > 0 || !logarithmic);
    const ends = fits ? [...control.span, value] : control.span;
    const along = logarithmic ? Math.log10 : (x) => x;
    const [low, high] = [along(Math.min(...ends)), along(Math.max(...ends))];
    const power = 10 ** Math.floor(Math.log10((high - low) / 100));
    const step = logarithmic
      ? 0.05
      : Number(((high - low) / power > 450 ? 5 * power : power).toPrecision(1));
    const onGrid = (x, round) =>
      Number((step * round(Number((x / step).toFixed(6)))).toPrecision(12));
    const inwards = ["order", "h", "t_end"].includes(control.role) && !logarithmic;
    slider.min = onGrid(low, inwards ? Math.ceil : Math.floor);
    slider.max = onGrid(high, Math.ceil);
    slider.step = step;
    if (Number.isFinite(along(value))) slider.value = along(value);
    slider.setAttribute("aria-valuetext", numberText(value));
  }

  function follow(control, following) {
    control.following = following;
    const remark = control.element.querySelector("small");
    if (remark) remark.style.visibility = following ? "" : "hidden";
  }

  function offerMethods() {
    const { box } = one("method");
    const methods = data.methods[valueOf(one("derivative"))];
    if (String([...box.options].map((option) => option.value)) === String(methods)) return;
    const chosen = box.value;
    box.replaceChildren(...methods.map((method) => new Option(method, method)));
    box.value = methods.includes(chosen) ? chosen : "adaptive";
  }

  // Under a fractional derivative, a parameter that is named after an order takes its value.
  function tieOrders() {
    const orders = having("order").map(valueOf);
    const derivative = one("derivative");
    const fractional = valueOf(derivative) !== "classical";
    for (const control of namedAfterOrder.filter(({ value }) => value > 0 && value <= 1)) {
      const position = data.compartments.indexOf(control.name.slice("order_".length));
      if (fractional) write(control, orders[position] ?? orders[0]);
      else if (control.box.disabled)
        write(control, derivative.value === "classical" ? control.value : 1);
      control.box.disabled = control.slider.disabled = fractional;
    }
  }

  // Update the settings that depend on this one. An order below 1 with no derivative means Caputo.
  function reconcile(changed) {
    const derivative = one("derivative");
    if (valueOf(derivative) === "classical") {
      if (changed.role === "order" && valueOf(changed) < 1) derivative.box.value = "caputo";
      else if (changed === derivative) having("order").forEach((order) => write(order, 1));
    }
    if (changed.role === "order" || changed === derivative) offerMethods();
    tieOrders();
    one("terms").element.hidden = valueOf(one("method")) !== "taylor";
    one("rtol").element.hidden = valueOf(one("method")) !== "adaptive";
    one("normalization").element.hidden = valueOf(derivative) !== "atangana-baleanu";
  }

  function write(control, value) {
    control.box.value = value ?? "";
    placeSlider(control);
  }

  function set(control, value) {
    write(control, value);
    follow(control, false);
    reconcile(control);
  }

  for (const control of all) {
    const edited = (dragged) => {
      follow(control, false);
      reconcile(control);
      onChange({ dragged });
    };
    control.box.addEventListener("input", () => {
      placeSlider(control);
      edited(false);
    });
    control.slider?.addEventListener("input", () => {
      const position = control.slider.valueAsNumber;
      control.box.value = control.logarithmic ? Number((10 ** position).toPrecision(2)) : position;
      control.slider.setAttribute("aria-valuetext", numberText(valueOf(control)));
      edited(true);
    });
  }

  // The first control whose value cannot be used, and why.
  function fault() {
    const method = valueOf(one("method"));
    const steps = valueOf(one("t_end")) / valueOf(one("h"));
    const positive = (x) => x > 0 || "must be above 0";
    const rules = {
      order: (x) => (x > 0 && x <= 1) || "must be above 0, and at most 1",
      normalization: positive,
      h: positive,
      t_end: positive,
      rtol: (x) => (x >= 1e-13 && x < 1) || "must be below 1, and at least 1e-13",
      terms: (x) =>
        (Number.isInteger(x) && x >= 2 && x <= 500) || "must be a whole number from 2 to 500",
    };
    for (const control of all) {
      const { role, box } = control;
      const left = role === "normalization" && !box.value && !box.validity.badInput;
      if (isMenu(control) || control.element.hidden || control.following || left) continue;
      const value = valueOf(control);
      const verdict = Number.isFinite(value) ? (rules[role]?.(value) ?? true) : "needs a number";
      if (verdict !== true) return { control, text: `${control.label} ${verdict}.` };
    }
    const clash = namedAfterOrder.find(({ box }) => !box.disabled);
    if (clash && valueOf(one("derivative")) !== "classical") {
      const text = `The parameter ${clash.name} is not an order here, so use the classical derivative.`;
      return { control: one("derivative"), text };
    }
    if (steps > data.mostSteps * (1 + 1e-12)) {
      const text = `That is ${numberText(steps, 3)} steps, and the lab takes at most ${numberText(data.mostSteps)}.`;
      return { control: one("h"), text: `${text} Use a larger step, or an earlier final time.` };
    }
    if (data.forOneOrder.includes(method) && new Set(having("order").map(valueOf)).size > 1) {
      return {
        control: one("method"),
        text: `The scheme ${method} needs one order for all compartments.`,
      };
    }
    return null;
  }

  let marked;
  return {
    fault,
    initial: having("initial"),
    mark(faulty) {
      marked?.box.removeAttribute("aria-invalid");
      (marked = faulty)?.box.setAttribute("aria-invalid", true);
    },
    reset() {
      for (const control of all) {
        set(control, control.value);
        follow(control, Boolean(control.follows));
      }
    },
    // Takes [name, value] pairs, and returns those that it could not use.
    restore(pairs) {
      const given = new Map(pairs);
      for (const control of all.filter(({ name }) => given.has(name))) {
        const before = control.box.value;
        control.box.value = given.get(control.name); // a box or menu drops what does not fit it
        const fits =
          control.box.value !== "" ||
          (control.role === "normalization" && !given.get(control.name));
        if (fits) set(control, control.box.value);
        else control.box.value = before;
        if (fits) given.delete(control.name);
      }
      return [...given];
    },
    // The [name, value] pairs that differ from the lab's own, in the order that restores them.
    changes() {
      const differs = (control) =>
        control.follows ? !control.following : !Object.is(valueOf(control), control.value ?? NaN);
      const changed = all.filter(differs);
      // A new derivative may bring another scheme with it, so the scheme is then named too.
      const method = changed.includes(one("derivative")) ? [one("method")] : [];
      return [...new Set([...changed, ...method])].map(({ name, box }) => [name, box.value]);
    },
    showStart(start) {
      having("initial").forEach((control, i) => {
        if (control.following)
          write(control, Number.isFinite(start[i]) ? Number(start[i].toPrecision(12)) : "");
      });
    },
    request() {
      const orders = having("order").map(valueOf);
      const settings = ["derivative", "method", "h", "t_end", "terms", "rtol"];
      return {
        ...Object.fromEntries(settings.map((role) => [role, valueOf(one(role))])),
        normalization: valueOf(one("normalization")) || null,
        parameters: having("parameter").map(valueOf),
        start: having("initial").map(valueOf),
        follows: having("initial").map((control) => control.following),
        orders: data.compartments.map((_, i) => orders[i] ?? orders[0]),
        counts: data.counts,
      };
    },
  };
}
