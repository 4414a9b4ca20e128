// Every function, from C++ and the static library. Usage: api THE_REPOSITORY

#include <thinplate.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>
#include <thread>
#include <vector>

namespace {

void require(bool is_true, int line, const char *what) {
    if (!is_true) {
        std::fprintf(stderr, "line %d: %s. The last error: %s\n", line, what, thinplate_last_error());
        std::exit(1);
    }
}

#define CHECK(...) require((__VA_ARGS__), __LINE__, #__VA_ARGS__)
#define TRY(...) CHECK((__VA_ARGS__) == THINPLATE_OK)
#define REFUSED(code, words, ...) \
    CHECK((__VA_ARGS__) == THINPLATE_ERROR_##code && std::strstr(thinplate_last_error(), words) != nullptr)

// A handle that frees itself, and can be given where one is wanted or made.
template <typename T, void (*release)(T *)> struct Owned {
    T *handle = nullptr;
    Owned() = default;
    Owned(const Owned &) = delete;
    ~Owned() { release(handle); }
    operator T *() const { return handle; }
    T **out() {
        release(handle);
        return &handle;
    }
};
using Spline = Owned<thinplate_spline, thinplate_spline_free>;
using Plan = Owned<thinplate_plan, thinplate_plan_free>;
using Change = Owned<thinplate_change, thinplate_change_free>;
using Mesh = Owned<thinplate_mesh, thinplate_mesh_free>;
using Packed = Owned<thinplate_packed, thinplate_packed_free>;
using Bytes = Owned<thinplate_bytes, thinplate_bytes_free>;

std::string text(const Bytes &bytes) {
    thinplate_bytes_data view;
    TRY(thinplate_bytes_view(bytes, &view));
    CHECK(view.data[view.size] == 0);
    return {view.data, view.size};
}

// The first two columns of a table, and the third.
struct Table {
    std::vector<double> sites, values;
    explicit Table(const std::string &path) {
        std::ifstream file(path);
        double x, y, z;
        for (std::string line; std::getline(file, line);) {
            if (std::sscanf(line.c_str(), "%lf,%lf,%lf", &x, &y, &z) == 3) {
                sites.insert(sites.end(), {x, y});
                values.push_back(z);
            }
        }
        CHECK(values.size() >= 50);
    }
};

const double SQUARE[] = {0, 0, 100, 0, 0, 80, 100, 80, 40, 30}, HILL[] = {12, 15, 11, 19, 31}, MAP[] = {0, 0, 100, 80};

thinplate_options defaults() {
    thinplate_options options{};
    options.size = sizeof options;
    return options;
}

double height(const thinplate_plan *plan, double x, double y) {
    thinplate_contact ground;
    TRY(thinplate_plan_height(plan, x, y, &ground));
    return ground.position[2];
}

// The expected values are SciPy's.
void real_terrain(const std::string &repository) {
    const Table given(repository + "/data/terrain_1000.csv"), probes(repository + "/data/terrain_1000_expected.csv");
    const auto [low, high] = std::minmax_element(given.values.begin(), given.values.end());
    Spline fitted, spline;
    Bytes saved;
    Plan plan;
    TRY(thinplate_fit(given.sites.data(), given.values.data(), given.values.size(), 2, 1, nullptr, fitted.out()));
    TRY(thinplate_spline_save(fitted, saved.out()));
    TRY(thinplate_spline_load(text(saved).data(), text(saved).size(), spline.out()));
    TRY(thinplate_plan_new(spline, 1e-5, plan.out()));

    // Many callers at once, each with its own message, while the pool is replaced under them.
    std::vector<std::thread> callers;
    for (size_t caller = 0; caller < 4; caller++) {
        callers.emplace_back([&, caller, allowed = 1e-5 * (*high - *low) + 1e-4] {
            CHECK(std::string(thinplate_last_error()).empty());
            CHECK(thinplate_set_threads(2000 + caller) != THINPLATE_OK);
            std::vector<float> found(probes.values.size());
            TRY(thinplate_plan_points(plan, probes.sites.data(), found.size(), found.data()));
            TRY(thinplate_set_threads(1 + caller));
            for (size_t row = 0; row < found.size(); row++) {
                CHECK(std::fabs(found[row] - probes.values[row]) <= allowed);
                CHECK(std::fabs(height(plan, probes.sites[2 * row], probes.sites[2 * row + 1]) - probes.values[row]) <= allowed);
            }
            CHECK(std::strstr(thinplate_last_error(), std::to_string(2000 + caller).c_str()) != nullptr);
        });
    }
    for (auto &caller : callers) caller.join();
}

void old_models(const std::string &repository) {
    int count = 0;
    for (const auto &entry : std::filesystem::recursive_directory_iterator(repository + "/tests/data")) {
        if (entry.path().extension() != ".tps") continue;
        std::ifstream file(entry.path(), std::ios::binary);
        std::string bytes(std::istreambuf_iterator<char>(file), {});
        Spline spline;
        TRY(thinplate_spline_load(bytes.data(), bytes.size(), spline.out()));
        REFUSED(FORMAT, "truncated", thinplate_spline_load(bytes.data(), bytes.size() - 1, spline.out()));
        count++;
    }
    CHECK(count >= 4);
}

// Two planes, which every method gives back.
void planes() {
    double values[5][2];
    for (int row = 0; row < 5; row++) {
        values[row][0] = 1 + 2 * SQUARE[2 * row] + 3 * SQUARE[2 * row + 1];
        values[row][1] = -SQUARE[2 * row];
    }
    const thinplate_grid grid = {{3, 2, 0}, {0, 80, 0}, {50, -80, 0}};
    for (uint32_t method : {THINPLATE_METHOD_SPLINE, THINPLATE_METHOD_GRID, THINPLATE_METHOD_BSPLINE}) {
        thinplate_options options = defaults();
        options.method = method;
        options.grid = &grid;
        Spline spline;
        Plan plan;
        TRY(thinplate_fit(SQUARE, values[0], 5, 2, 2, &options, spline.out()));
        TRY(thinplate_plan_new(spline, 1e-5, plan.out()));
        const double place[] = {50, 0};
        const float expected[] = {101, -50, 2, 3, -1, 0};
        float sample[6], samples[6][6];
        TRY(thinplate_plan_gradients(plan, place, 1, sample));
        TRY(thinplate_plan_grid(plan, &grid, 1, samples[0], 36));
        for (int slot = 0; slot < 6; slot++) {
            CHECK(std::fabs(sample[slot] - expected[slot]) < 5e-3 && std::fabs(samples[4][slot] - expected[slot]) < 5e-3);
        }
        REFUSED(INVALID_INPUT, "36", thinplate_plan_grid(plan, &grid, 0, samples[0], 36));
    }
}

void options() {
    Spline spline;
    Plan plan;
    const auto fit = [&](const void *own) {
        return thinplate_fit(SQUARE, HILL, 5, 2, 1, static_cast<const thinplate_options *>(own), spline.out());
    };
    const auto peak = [&](const thinplate_options &own) {
        TRY(fit(&own));
        TRY(thinplate_plan_new(spline, 1e-5, plan.out()));
        return height(plan, 40, 30);
    };
    thinplate_options smooth = defaults(), chosen = defaults(), cubic = defaults(), taut = defaults();
    const double weights[] = {1, 1, 1, 1, 1e6};
    smooth.smoothing = 1e4;
    CHECK(peak(smooth) < 25);
    smooth.weights = weights;
    CHECK(std::fabs(peak(smooth) - 31) < 0.01);
    smooth.flags = chosen.flags = THINPLATE_FIT_AUTO_SMOOTHING;
    REFUSED(INVALID_INPUT, "not both", fit(&smooth));
    thinplate_spline_data view;
    TRY(fit(&chosen));
    TRY(thinplate_spline_view(spline, &view));
    CHECK(view.smoothing > 0 && view.count == 5 && view.sites[8] == 40 && view.values[4] == 31);
    peak(defaults());
    const double between = height(plan, 20, 60);
    cubic.kernel = THINPLATE_KERNEL_CUBIC;
    peak(cubic);
    CHECK(std::fabs(height(plan, 20, 60) - between) > 0.1);
    taut.tension = 0.5;
    REFUSED(INVALID_INPUT, "tension", fit(&taut));

    // A caller from a later version is served, unless it uses what this one lacks.
    struct {
        thinplate_options known;
        double later;
    } grown = {defaults(), 0};
    grown.known.size = sizeof grown;
    TRY(fit(&grown));
    grown.later = 1;
    REFUSED(INVALID_INPUT, "does not know", fit(&grown));
    thinplate_options unsized{}, flagged = defaults(), unknown = defaults();
    flagged.flags = 64;
    unknown.kernel = 9;
    REFUSED(INVALID_INPUT, "sizeof", fit(&unsized));
    REFUSED(INVALID_INPUT, "64 is not a flag", fit(&flagged));
    REFUSED(INVALID_INPUT, "9 is not a kernel", fit(&unknown));
}

void blunders(const std::string &repository) {
    Table given(repository + "/data/terrain_1000.csv");
    given.values[17] += 1e4;
    thinplate_options options = defaults();
    options.flags = THINPLATE_FIT_ROBUST;
    Spline spline;
    Bytes warnings;
    TRY(thinplate_fit(given.sites.data(), given.values.data(), given.values.size(), 2, 1, &options, spline.out()));
    TRY(thinplate_spline_warnings(spline, warnings.out()));
    CHECK(text(warnings).find(" 17") != std::string::npos);
}

void bad_input() {
    Spline spline;
    Plan plan;
    const double twice[] = {0, 0, 4, 0, 0, 3, 4, 0}, line[] = {0, 0, 1, 1, 2, 2}, holed[] = {1, 2, NAN, 4, 5};
    REFUSED(INVALID_INPUT, "`sites` is NULL", thinplate_fit(nullptr, HILL, 5, 2, 1, nullptr, spline.out()));
    REFUSED(INVALID_INPUT, "`values` is NULL", thinplate_fit(SQUARE, nullptr, 5, 2, 1, nullptr, spline.out()));
    REFUSED(INVALID_INPUT, "`out` is NULL", thinplate_fit(SQUARE, HILL, 5, 2, 1, nullptr, nullptr));
    for (auto [count, dimension, columns] : {std::array<size_t, 3>{0, 2, 1}, {5, 0, 1}, {5, 2, 0}}) {
        REFUSED(INVALID_INPUT, "empty", thinplate_fit(SQUARE, HILL, count, dimension, columns, nullptr, spline.out()));
    }
    for (size_t vast : {SIZE_MAX, SIZE_MAX / 2 + 1, SIZE_MAX / 16 + 1, SIZE_MAX / 64}) {
        REFUSED(TOO_LARGE, "overflows", thinplate_fit(SQUARE, HILL, vast, 2, 1, nullptr, spline.out()));
        REFUSED(TOO_LARGE, "overflows", thinplate_fit(SQUARE, HILL, 5, 2, vast, nullptr, spline.out()));
    }
    REFUSED(INVALID_INPUT, "row 2", thinplate_fit(SQUARE, holed, 5, 2, 1, nullptr, spline.out()));
    REFUSED(DEGENERATE, "line", thinplate_fit(line, HILL, 3, 2, 1, nullptr, spline.out()));
    REFUSED(DUPLICATE, "MEAN_OF_DUPLICATES", thinplate_fit(twice, HILL, 4, 2, 1, nullptr, spline.out()));
    CHECK(thinplate_last_error_row(0) == 1 && thinplate_last_error_row(1) == 3 && thinplate_last_error_row(2) == -1);
    CHECK(spline.handle == nullptr);
    thinplate_options mean = defaults();
    mean.flags = THINPLATE_FIT_MEAN_OF_DUPLICATES;
    TRY(thinplate_fit(twice, HILL, 4, 2, 1, &mean, spline.out()));

    REFUSED(INVALID_INPUT, "`spline` is NULL", thinplate_plan_new(nullptr, 1e-5, plan.out()));
    REFUSED(INVALID_INPUT, "NaN", thinplate_plan_new(spline, NAN, plan.out()));
    REFUSED(TOLERANCE, "1e-9", thinplate_plan_new(spline, 1e-12, plan.out()));
    REFUSED(INVALID_INPUT, "NaN", thinplate_plan_for_map(spline, holed, 0.01, plan.out()));
    TRY(thinplate_plan_new(spline, 1e-5, plan.out()));
    CHECK(std::fabs(height(plan, 4, 0) - 17) < 1e-3);

    float out[2] = {7, 7};
    const double far[] = {1e60, 0}, zero[3] = {};
    thinplate_contact ground;
    thinplate_hit hit;
    thinplate_range range;
    REFUSED(INVALID_INPUT, "row 1", thinplate_plan_points(plan, holed, 2, out));
    REFUSED(INVALID_INPUT, "float", thinplate_plan_points(plan, far, 1, out));
    REFUSED(INVALID_INPUT, "empty", thinplate_plan_points(plan, SQUARE, 0, out));
    REFUSED(INVALID_INPUT, "NULL", thinplate_plan_points(plan, SQUARE, 1, nullptr));
    REFUSED(TOO_LARGE, "overflows", thinplate_plan_points(plan, SQUARE, SIZE_MAX / 2 + 1, out));
    CHECK(out[0] == 7 && out[1] == 7);
    const thinplate_grid vast = {{SIZE_MAX / 2 + 2, 2, 1}, {}, {1, 1, 1}}, empty = {{0, 2, 1}, {}, {1, 1, 1}};
    REFUSED(TOO_LARGE, "limits", thinplate_plan_grid(plan, &vast, 0, out, 2));
    REFUSED(INVALID_INPUT, "at least one", thinplate_plan_grid(plan, &empty, 0, out, 2));
    REFUSED(INVALID_INPUT, "finite", thinplate_plan_height(plan, NAN, 0, &ground));
    REFUSED(INVALID_INPUT, "NaN", thinplate_plan_range(plan, holed, &range));
    REFUSED(INVALID_INPUT, "origin", thinplate_plan_raycast(plan, holed, HILL, 1, &hit));
    REFUSED(INVALID_INPUT, "direction", thinplate_plan_raycast(plan, HILL, zero, 1, &hit));
    REFUSED(INVALID_INPUT, "farthest", thinplate_plan_raycast(plan, HILL, HILL, NAN, &hit));
    REFUSED(INVALID_INPUT, "threads", thinplate_set_threads(0));
}

void edits() {
    Spline spline;
    Plan plan;
    Change first, second;
    TRY(thinplate_fit(SQUARE, HILL, 5, 2, 1, nullptr, spline.out()));
    TRY(thinplate_plan_for_map(spline, MAP, 1e-3, plan.out()));
    const double before = height(plan, 60, 50), there[] = {60, 50}, tall = 50, nothing = NAN;
    const thinplate_edit move = {THINPLATE_EDIT_SET, 4, there, nullptr}, lift = {THINPLATE_EDIT_SET, 4, there, &tall};
    const std::pair<thinplate_edit, const char *> faults[] = {
        {{THINPLATE_EDIT_SET, 5, there, nullptr}, "no row"},    {{THINPLATE_EDIT_SET, 1, nullptr, &nothing}, "row 1"},
        {{THINPLATE_EDIT_ADD, 0, there, nullptr}, "edit 1 adds"}, {{0, 0, there, &tall}, "no kind"},
    };
    for (const auto &[fault, words] : faults) {
        const thinplate_edit both[] = {move, fault};
        REFUSED(INVALID_INPUT, words, thinplate_plan_edit(plan, both, 2, first.out()));
    }
    CHECK(height(plan, 60, 50) == before);

    TRY(thinplate_plan_draft(plan, &move, 1, first.out()));
    TRY(thinplate_plan_draft(plan, &lift, 1, first.out()));
    TRY(thinplate_plan_settle(plan, first.out()));
    thinplate_range range;
    TRY(thinplate_plan_range(plan, MAP, &range));
    CHECK(std::fabs(height(plan, 60, 50) - 50) < 1e-3 && range.lowest <= 11 && range.highest >= 50 && range.highest < 54);
    TRY(thinplate_plan_undo(plan, first, second.out()));
    CHECK(height(plan, 60, 50) == before);
    REFUSED(INVALID_INPUT, "newest", thinplate_plan_undo(plan, first, second.out()));

    const thinplate_edit remove = {THINPLATE_EDIT_REMOVE, 0, nullptr, nullptr};
    thinplate_spline_data view;
    TRY(thinplate_plan_edit(plan, &remove, 1, first.out()));
    TRY(thinplate_plan_spline(plan, spline.out()));
    TRY(thinplate_spline_view(spline, &view));
    CHECK(view.count == 4 && view.values[0] == 31);
}

void meshes_and_shaders() {
    Spline spline;
    Plan plan;
    Mesh mesh;
    thinplate_mesh_data view;
    TRY(thinplate_fit(SQUARE, HILL, 5, 2, 1, nullptr, spline.out()));
    TRY(thinplate_plan_new(spline, 1e-5, plan.out()));
    TRY(thinplate_plan_mesh(plan, MAP, 0.1, mesh.out()));
    TRY(thinplate_mesh_view(mesh, &view));
    double area = 0;
    for (size_t triangle = 0; triangle < view.triangle_count; triangle++) {
        const auto corner = [&](int index) { return view.positions + 3 * view.triangles[3 * triangle + index]; };
        const double *a = corner(0), *b = corner(1), *c = corner(2);
        area += ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2;
        CHECK(std::fabs(height(plan, (a[0] + b[0] + c[0]) / 3, (a[1] + b[1] + c[1]) / 3) - (a[2] + b[2] + c[2]) / 3) <= 0.1);
    }
    CHECK(std::fabs(area - 8000) < 1e-6 && view.normals[3 * view.vertex_count - 1] > 0);

    Packed packed;
    Bytes shader;
    thinplate_packed_data bytes;
    TRY(thinplate_plan_pack(plan, MAP, packed.out()));
    TRY(thinplate_packed_view(packed, &bytes));
    CHECK(bytes.size == 16 * bytes.width * bytes.height && bytes.origin[0] == 0);
    const auto has = [&](uint32_t language, uint32_t flags, const char *prefix, const char *words) {
        TRY(thinplate_packed_shader(packed, language, flags, 1, 3, prefix, shader.out()));
        return text(shader).find(words) != std::string::npos;
    };
    CHECK(has(THINPLATE_LANGUAGE_WGSL, 0, nullptr, "@group(1) @binding(3) var<storage"));
    CHECK(has(THINPLATE_LANGUAGE_GLSL, 0, "rock", "usampler2D rock_plan"));
    CHECK(has(THINPLATE_LANGUAGE_HLSL, THINPLATE_SHADER_RGBA8, nullptr, "Texture2D<float4> thinplate_plan : register(t3"));
    CHECK(has(THINPLATE_LANGUAGE_MSL, THINPLATE_SHADER_TEXTURE, nullptr, "metal::texture2d<uint"));
    REFUSED(INVALID_INPUT, "prefix", thinplate_packed_shader(packed, THINPLATE_LANGUAGE_WGSL, 0, 0, 0, "\xff", shader.out()));
    REFUSED(INVALID_INPUT, "language", thinplate_packed_shader(packed, 0, 0, 0, 0, nullptr, shader.out()));

    // Where z equals 0.3.
    const double corners[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1}, z[] = {0, 0, 0, 1};
    const thinplate_grid grid = {{5, 5, 5}, {}, {0.25, 0.25, 0.25}};
    TRY(thinplate_fit(corners, z, 4, 3, 1, nullptr, spline.out()));
    TRY(thinplate_plan_new(spline, 1e-5, plan.out()));
    TRY(thinplate_plan_level_surface(plan, &grid, 0.3, mesh.out()));
    TRY(thinplate_mesh_view(mesh, &view));
    CHECK(view.vertex_count == 25 && std::fabs(view.positions[3 * 24 + 2] - 0.3) < 1e-4);
    thinplate_contact ground;
    REFUSED(INVALID_INPUT, "2-D", thinplate_plan_height(plan, 0, 0, &ground));
}

// Linux may list a thread for a moment after it has been joined.
bool comes_to(long threads) {
    for (int attempt = 0; attempt < 500; attempt++) {
        if (std::distance(std::filesystem::directory_iterator("/proc/self/task"), {}) == threads) return true;
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return false;
}

}  // namespace

int main(int, char **arguments) {
    real_terrain(arguments[1]);
    TRY(thinplate_set_threads(3));
    old_models(arguments[1]);
    blunders(arguments[1]);
    planes();
    options();
    bad_input();
    edits();
    meshes_and_shaders();
    // No call has started threads beyond the pool's.
    CHECK(comes_to(1 + 3));
    thinplate_stop_threads();
    CHECK(comes_to(1));
    std::puts("the C interface passed");
}
