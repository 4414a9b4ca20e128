// Sculpts a hill on a slope, keeps a shader's copy of the plan up to date, casts a ray, and undoes it all.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <thinplate.h>

#define SIDE 31
#define ERROR 0.01

static void require(int is_true, const char *what) {
    if (!is_true) {
        fprintf(stderr, "failed: %s. %s\n", what, thinplate_last_error());
        exit(1);
    }
}

#define TRY(call) require((call) == THINPLATE_OK, #call)
#define CHECK(condition) require((condition), #condition)

// A spline through a plane is that plane.
static double slope(double x, double y) { return 100.0 + 0.02 * x - 0.01 * y; }

// Stands for a buffer or a texture on the GPU.
typedef struct {
    char *bytes;
    size_t size;
} upload;

static upload upload_whole(const thinplate_plan *plan) {
    thinplate_packed *packed;
    thinplate_packed_data view;
    TRY(thinplate_plan_pack(plan, NULL, &packed));
    TRY(thinplate_packed_view(packed, &view));
    upload copy = {malloc(view.size), view.size};
    CHECK(copy.bytes != NULL);
    memcpy(copy.bytes, view.data, view.size);
    thinplate_packed_free(packed);
    return copy;
}

static void upload_change(upload *copy, const thinplate_plan *plan, const thinplate_change *change) {
    thinplate_change_data view;
    TRY(thinplate_change_view(change, &view));
    if (view.is_whole) {
        free(copy->bytes);
        *copy = upload_whole(plan);
    }
    for (size_t index = 0; index < view.write_count; index++) {
        memcpy(copy->bytes + view.writes[index].offset, view.writes[index].data, view.writes[index].size);
    }
}

int main(void) {
    // Sites every 20 m on a map of 600 m.
    static double sites[SIDE * SIDE][2], heights[SIDE * SIDE];
    for (int row = 0; row < SIDE * SIDE; row++) {
        sites[row][0] = 20.0 * (row % SIDE);
        sites[row][1] = 20.0 * (row / SIDE);
        heights[row] = slope(sites[row][0], sites[row][1]);
    }
    const double map[4] = {0.0, 0.0, 600.0, 600.0};
    thinplate_spline *spline;
    thinplate_plan *plan;
    TRY(thinplate_fit(sites[0], heights, SIDE * SIDE, 2, 1, NULL, &spline));
    TRY(thinplate_plan_for_map(spline, map, ERROR, &plan));
    thinplate_spline_free(spline);
    upload copy = upload_whole(plan);

    // Raise the site at (300, 300) by 15 m, and add one beside it.
    const double peak = slope(300.0, 300.0) + 15.0, shoulder[2] = {310.0, 305.0}, lower = peak - 5.0;
    const thinplate_edit stroke[2] = {
        {THINPLATE_EDIT_SET, SIDE * SIDE / 2, NULL, &peak},
        {THINPLATE_EDIT_ADD, 0, shoulder, &lower},
    };
    thinplate_change *sculpted;
    TRY(thinplate_plan_edit(plan, stroke, 2, &sculpted));
    upload_change(&copy, plan, sculpted);
    upload fresh = upload_whole(plan);
    CHECK(fresh.size == copy.size && memcmp(fresh.bytes, copy.bytes, copy.size) == 0);
    free(fresh.bytes);

    float found;
    TRY(thinplate_plan_points(plan, shoulder, 1, &found));
    CHECK(fabs(found - lower) < ERROR);

    // A level ray, 1 m under the peak, meets the hill just before it.
    const double eye[3] = {0.0, 300.0, peak - 1.0}, east[3] = {1.0, 0.0, 0.0};
    thinplate_hit hit;
    thinplate_contact ground;
    TRY(thinplate_plan_raycast(plan, eye, east, INFINITY, &hit));
    TRY(thinplate_plan_height(plan, hit.contact.position[0], hit.contact.position[1], &ground));
    CHECK(hit.is_hit && hit.distance > 280.0 && hit.distance < 300.0 && hit.contact.normal[0] < 0.0);
    CHECK(fabs(ground.position[2] - eye[2]) < ERROR);
    printf("the ray hits the hill after %.1f m\n", hit.distance);

    thinplate_change *undone;
    TRY(thinplate_plan_undo(plan, sculpted, &undone));
    upload_change(&copy, plan, undone);
    TRY(thinplate_plan_raycast(plan, eye, east, INFINITY, &hit));
    TRY(thinplate_plan_height(plan, 303.0, 297.0, &ground));
    CHECK(!hit.is_hit && fabs(ground.position[2] - slope(303.0, 297.0)) < ERROR);
    printf("after the undo it misses\n");

    free(copy.bytes);
    thinplate_change_free(undone);
    thinplate_change_free(sculpted);
    thinplate_plan_free(plan);
    thinplate_stop_threads();
    return 0;
}
