"""Radau collocation with error control, for y = y(0) + local·f + memory·I^a f.

Here I^a is the fractional integral of order a. Over each step, f is replaced by the polynomial
through 12 Radau nodes, which is integrated exactly against the kernel. The order is at least 12
where f is smooth. For a classical model this is the Radau IIA method, which suits stiff problems.

The error is estimated by extrapolating the values at the nodes back to the start of the step, and
comparing with the state there.

After t = 0 and after each switch, the solution behaves like a power of the time elapsed, and needs
steps far shorter than the rounding of t. So time is counted from the start of each segment.
"""

import numpy as np

from epibook.kernels.compiled import (
    EQUATIONS,
    INTEGER,
    MATRIX,
    VECTOR,
    Equations,
    assign,
    helper,
    kernel,
    record_of,
    store,
)
from epibook.solvers.adaptive.collocation_system import (
    STEP_WORKSPACE,
    TABLEAU,
    StepWorkspace,
    Tableau,
    load_node,
    solve_collocation_system,
)
from epibook.solvers.adaptive.control import (
    ATOL_FACTOR,
    EPSILON,
    MAX_CHATTER,
    Control,
    has_switched,
    state_scale,
    time_resolution,
    update_signs,
)
from epibook.solvers.adaptive.memory import (
    MEMORY,
    MIN_STEP,
    Memory,
    compute_losses,
    evaluate_history,
    update_history,
)
from epibook.solvers.adaptive.radau import (
    BARYCENTRIC_WEIGHTS,
    DENSE_NODES,
    EXTRAPOLATE_TO_START,
    MAX_NODE_GAP,
    NODES,
    STAGES,
)
from epibook.solvers.newton import NEWTON_WORKSPACE, NewtonWorkspace, find_root, finite_jacobian
from epibook.solvers.switches import SAME_TIME

_MAX_ATTEMPTS = 200_000  # steps, besides those that the breakpoints and `Control.max_gap` require
_LAST = STAGES - 1  # the node at the end of the step


@kernel(
    *(EQUATIONS, EQUATIONS, EQUATIONS, EQUATIONS, INTEGER, VECTOR, MATRIX, VECTOR, VECTOR),
    *(TABLEAU, STEP_WORKSPACE, NEWTON_WORKSPACE, MEMORY, record_of(Control), VECTOR),
)
def collocation(
    rhs: Equations,
    jacobian: Equations,
    cancellation: Equations,
    switches: Equations,
    switch_count: int,
    p: np.ndarray,
    y: np.ndarray,
    times: np.ndarray,
    breakpoints: np.ndarray,
    tableau: Tableau,
    work: StepWorkspace,
    newton: NewtonWorkspace,
    memory: Memory,
    control: Control,
    after_jump: np.ndarray,
) -> int:
    """Fill `y` at `times`, from the initial state in row 0, and set `after_jump`.

    Returns the number of rows filled, or 0 if there is no state to jump to at t = 0.
    """
    size, t_end, scale = y.shape[1], times[times.size - 1], state_scale(y[0])
    rtol, local = control.rtol, tableau.local
    state, start_state, peak = np.empty(size), np.empty(size), np.empty(size)
    continuous = np.empty(size)  # y − local·f, which does not jump when f does
    node_times, signs, new_signs = np.empty(STAGES), np.empty(switch_count), np.empty(switch_count)
    can_jump, has_memory = False, memory.rates.size > 1
    for i in range(size):
        state[i], continuous[i], peak[i] = y[0, i], y[0, i], 0.0
        can_jump |= local[i] > 0
    min_atol = scale * (1e-9 * rtol if has_memory else ATOL_FACTOR)
    max_step = control.max_gap / MAX_NODE_GAP
    attempts_left = _MAX_ATTEMPTS + 500 * breakpoints.size + 10 * t_end / max_step
    start, next_breakpoint, row, chatter = 0.0, 0, 1, 0
    last_slopes, last_h, current_modes = np.empty((size, STAGES)), 0.0, memory.rates.size

    # Each pass solves one segment, which ends at a breakpoint or where a switch is detected.
    while next_breakpoint < breakpoints.size:
        end = breakpoints[next_breakpoint]
        # f may jump at the segment's ends, so it is evaluated only just inside them.
        margin = SAME_TIME * end
        t_min, t_max, length = start + margin if start else 1e-300, end - margin, end - start
        if can_jump and not find_root(
            rhs, jacobian, t_min, p, continuous, local, state, start > 0, newton
        ):
            return row if start else 0
        if start == 0:
            assign(after_jump, state)
        assign(start_state, state)
        if switch_count:
            switches(t_min, state, p, signs)
        # The start-up time is long before the next row, so the error test is relaxed within it.
        startup = 1e-3 * min(times[row] - start, length, 1e-3 * t_end) if has_memory else 0.0
        h = control.first_step * startup if has_memory else min(length, 1e-2 * t_end)
        elapsed, switched, rejected = 0.0, False, False
        switch_by = np.inf  # a switch is known to lie between `elapsed` and this

        while elapsed < length and not switched:
            attempts_left -= 1
            if attempts_left < 0:
                return row

            # Choose the step. It goes at most halfway to `switch_by`, which bisects for the switch.
            t = start + elapsed
            resolution = time_resolution(t, t_end)
            min_step = max(16 * EPSILON * elapsed, MIN_STEP * t_end) if has_memory else resolution
            h = max(min(h, max_step, max((switch_by - elapsed) / 2, resolution)), min_step)
            at_min_step, remaining = h <= min_step, length - elapsed
            h = remaining if 1.01 * h >= remaining else min(h, remaining / 2)

            # Solve for the values at the nodes.
            active_modes = compute_losses(memory, h)
            if active_modes > current_modes:  # a shorter step needs faster modes
                update_history(memory, current_modes, active_modes, last_h, last_slopes)
                current_modes = active_modes
            evaluate_history(memory, active_modes, work.history)
            for j in range(STAGES):
                node_times[j] = min(max(t + NODES[j] * h, t_min), t_max)
            finite_jacobian(jacobian, node_times[0], state, p, newton.jacobian)
            cancellation(node_times[0], state, p, work.node_f)
            _prepare_step(h, state, peak, min_atol, newton.jacobian, tableau, work)
            if not solve_collocation_system(rhs, jacobian, p, node_times, rtol, tableau, work):
                if at_min_step:
                    return row
                h, rejected = h / (3 if elapsed else 30), True
                continue

            # Accept or reject the step.
            t_rounding = min(1.0, 16 * EPSILON * t / h) if control.max_gap < np.inf else 0.0
            relaxation = startup / (elapsed + h)
            error = _error_norm(state, start_state, relaxation, t_rounding, rtol, tableau, work)
            if at_min_step and error > 1:
                # At a singularity, as of sqrt(S) at 0, no step is short enough to pass the test.
                # So the shortest step is judged against each compartment's peak.
                for i in range(size):
                    work.atol[i] += rtol * max(peak[i], scale)
                error = _error_norm(state, start_state, relaxation, t_rounding, rtol, tableau, work)
            for j in range(STAGES):
                load_node(work, j)
                switched |= has_switched(switches, node_times[j], work.node_y, p, signs, new_signs)
            if switched and h > 1.02 * resolution:
                switch_by, switched = elapsed + h, False
                continue
            if not (switched or error <= 1):
                if at_min_step:
                    return row
                # f is not smooth in a segment's first step, so there the error falls only like h.
                singular = has_memory and not elapsed
                factor = max(0.5 / error, 1e-6) if singular else error ** (-1 / STAGES)
                h, rejected = h * min(0.8 * factor, 0.7) if error < 1e12 else h / 30, True
                continue

            # Write the rows that the step covers.
            is_last = h == remaining
            elapsed = length if is_last else elapsed + h
            t_covered = end + margin if is_last else start + elapsed
            _continuous_part(tableau, work, continuous)
            while row < times.size and times[row] <= t_covered:
                _dense_output((times[row] - start - (elapsed - h)) / h, state, work, y[row])
                # A row on a breakpoint takes f at that very time, and so may have jumped.
                on_jump = can_jump and is_last and times[row] >= t_max
                if on_jump and not find_root(
                    rhs, jacobian, times[row], p, continuous, local, y[row], True, newton
                ):
                    return row
                if not store(y[row], y, row):  # a value is not finite
                    return row
                row += 1

            # Move to the end of the step.
            update_history(memory, 0, active_modes, h, work.slopes)
            current_modes, last_h = active_modes, h
            for i in range(size):
                assign(last_slopes[i], work.slopes[i])
                peak[i] = max(peak[i], abs(state[i]), abs(continuous[i]))
                state[i] = work.stages[i, _LAST]
            update_signs(signs, new_signs)
            if elapsed >= switch_by:
                switch_by = np.inf
            if switched:
                chatter = chatter + 1 if elapsed < 1e4 * resolution else 0
            factor = 0.85 * max(error, 1e-12) ** (-1 / STAGES)
            h, rejected = h * min(factor, 1.0 if rejected else 8.0), False

        if chatter > MAX_CHATTER or row == times.size:
            return row
        if elapsed < length - 4 * margin:  # a switch ended the segment before its breakpoint
            start += max(elapsed, time_resolution(start, t_end))
        else:
            start, next_breakpoint = end, next_breakpoint + 1
    return row


@helper()
def _prepare_step(
    h: float,
    state: np.ndarray,
    peak: np.ndarray,
    min_atol: float,
    jacobian: np.ndarray,
    tableau: Tableau,
    work: StepWorkspace,
) -> None:
    """Set the step's weights, its first guess, and an `atol` that allows for rounding error.

    `work.node_f` must hold the size of the terms that may cancel in f.
    """
    size = state.size
    for i in range(size):
        work.weight[i] = tableau.memory[i] * h ** tableau.power[i]
        for j in range(STAGES):
            work.stages[i, j] = state[i]
        # The rounding error of f is in proportion to its terms. A stiff compartment damps it.
        terms = abs(work.node_f[i]) if np.isfinite(work.node_f[i]) else 0.0
        for k in range(size):
            terms += abs(jacobian[i * size + k] * state[k])
        weight = tableau.local[i] + work.weight[i]
        from_f = terms * weight / (1 + weight * abs(jacobian[i * size + i]))
        # With a memory, y is a sum over the whole past, so it has the rounding error of its peak.
        from_history = max(peak[i], abs(work.history[i, 0])) if tableau.power[i] < 1 else 0.0
        work.atol[i] = min_atol + 64 * EPSILON * (from_f + from_history)


@helper()
def _error_norm(
    state: np.ndarray,
    start_state: np.ndarray,
    relaxation: float,
    t_rounding: float,
    rtol: float,
    tableau: Tableau,
    work: StepWorkspace,
) -> float:
    """The largest ratio of a compartment's estimated error to its tolerance. Up to 1 is accepted.

    Two things widen the tolerance. In the start-up time, where `relaxation` is above 1, a step
    affects the rows only through its small part in the history. And f is no more exact than t,
    whose rounding error is `t_rounding` times the step.
    """
    strict_norm, relaxed_norm, keeps_signs, lowest_power = 0.0, 0.0, True, 1.0
    for i in range(state.size):
        lowest_power = min(lowest_power, tableau.power[i])
    for i in range(state.size):
        error, end_size = -state[i], abs(work.stages[i, _LAST])
        for j in range(STAGES):
            error += EXTRAPOLATE_TO_START[j] * work.stages[i, j]
            keeps_signs &= work.stages[i, j] * start_state[i] >= 0
        size = max(min(abs(state[i]), end_size), 0.01 * max(abs(state[i]), end_size))
        tolerance = work.atol[i] + rtol * size
        strict_norm = max(strict_norm, abs(error) / tolerance)
        if relaxation > 1:
            # A local term passes on the singularity of the compartment with the lowest order.
            power = lowest_power if tableau.local[i] > 0 else tableau.power[i]
            tolerance *= relaxation if start_state[i] == 0 else relaxation ** (1 - power)
        change_in_f = abs(work.slopes[i, _LAST] - work.slopes[i, 0])
        tolerance += t_rounding * change_in_f * (tableau.local[i] + work.weight[i])
        relaxed_norm = max(relaxed_norm, abs(error) / tolerance)
    # A step over a whole outbreak can converge to a false root, with negative infections. So a step
    # that changes a sign must pass the strict test.
    return relaxed_norm if keeps_signs else strict_norm


@helper()
def _continuous_part(tableau: Tableau, work: StepWorkspace, out: np.ndarray) -> None:
    """Write y − local·f at the end of the step."""
    for i in range(out.size):
        out[i] = work.stages[i, _LAST] - tableau.local[i] * work.slopes[i, _LAST]


@helper()
def _dense_output(x: float, state: np.ndarray, work: StepWorkspace, out: np.ndarray) -> None:
    """Write y at the fraction `x` of the step, by the barycentric formula."""
    terms, total = work.barycentric, 0.0
    for j in range(STAGES + 1):
        terms[j] = BARYCENTRIC_WEIGHTS[j] / (x - DENSE_NODES[j] if x != DENSE_NODES[j] else 1e-30)
        total += terms[j]
    for i in range(out.size):
        start, change = state[i], 0.0
        for j in range(STAGES):
            change += terms[j + 1] * (work.stages[i, j] - start)
        out[i] = start + change / total
