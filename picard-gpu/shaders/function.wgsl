@group(0) @binding(0) var<storage, read_write> data: array<real>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    one = data[3u * id.x + 2u];
    data[3u * id.x] = tested(data[3u * id.x], data[3u * id.x + 1u]);
}
