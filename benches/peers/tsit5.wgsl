// A plain adaptive Tsitouras 5(4) kernel, one run to an invocation, with the builtin functions.
// The host puts before it: the alias `real`, the constant STATES, and `slope(t, y, parameter)`.

alias state = vec4<real>;

// The tolerance and the end time, then for each run its parameter and its state, padded to four.
@group(0) @binding(0) var<storage, read_write> data: array<real>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = 2u + 5u * id.x;
    let tolerance = data[0];
    let end = data[1];
    let p = data[at];
    var y = state(data[at + 1u], data[at + 2u], data[at + 3u], data[at + 4u]);
    var t = real(0.0);
    var h = real(0.01);
    var k1 = slope(t, y, p);
    var last_error = 1e-4f;
    while t < end {
        let arrives = h >= end - t;
        h = min(h, end - t);
        let k2 = slope(t + 0.161 * h, y + h * (0.161 * k1), p);
        let k3 = slope(t + 0.327 * h, y + h * (-0.008480655492356989 * k1 + 0.335480655492357 * k2), p);
        let k4 = slope(t + 0.9 * h, y + h * (2.8971530571054935 * k1 - 6.359448489975075 * k2
            + 4.3622954328695815 * k3), p);
        let k5 = slope(t + 0.9800255409045097 * h, y + h * (5.325864828439257 * k1 - 11.748883564062828 * k2
            + 7.4955393428898365 * k3 - 0.09249506636175525 * k4), p);
        let k6 = slope(t + h, y + h * (5.86145544294642 * k1 - 12.92096931784711 * k2 + 8.159367898576159 * k3
            - 0.071584973281401 * k4 - 0.028269050394068383 * k5), p);
        let next = y + h * (0.09646076681806523 * k1 + 0.01 * k2 + 0.4798896504144996 * k3
            + 1.379008574103742 * k4 - 3.290069515436081 * k5 + 2.324710524099774 * k6);
        let k7 = slope(t + h, next, p);
        let difference = h * (-0.001780011052225777 * k1 - 0.0008164344596567469 * k2 + 0.007880878010261995 * k3
            - 0.1447110071732629 * k4 + 0.5823571654525552 * k5 - 0.45808210592918697 * k6
            + 0.015151515151515152 * k7);
        let scaled = vec4<f32>(difference / (tolerance + tolerance * max(abs(y), abs(next))));
        let error = max(sqrt(dot(scaled, scaled) / STATES), 1e-10);
        // A proportional-integral controller.
        var factor = 0.9 * pow(error, -0.14);
        if error <= 1.0 {
            t = select(t + h, end, arrives);
            y = next;
            k1 = k7;
            factor *= pow(last_error, 0.08);
            last_error = max(error, 1e-4);
        }
        h *= real(clamp(factor, 0.2, 10.0));
    }
    data[at + 1u] = y.x;
    data[at + 2u] = y.y;
    data[at + 3u] = y.z;
    data[at + 4u] = y.w;
}
