// Uses every call of the binding, and checks its numbers. With the library in LD_LIBRARY_PATH:
//   mcs Sculpt.cs Thinplate.cs && mono Sculpt.exe

using System;
using System.Linq;
using Thinplate;

static class Sculpt
{
    const double Error = 0.01;
    static readonly double[] Map = { 0, 0, 600, 600 };

    // A spline through a plane is that plane.
    static double Slope(double x, double y) => 100 + 0.02 * x - 0.01 * y;
    static bool IsNear(double found, double expected) => Math.Abs(found - expected) < Error;

    static void Check(bool isTrue, string what)
    {
        if (!isTrue) throw new Exception("failed: " + what);
    }

    static ThinplateException Refusal(Action call)
    {
        try { call(); } catch (ThinplateException error) { return error; }
        throw new Exception("failed: bad input was accepted");
    }

    static void Main()
    {
        Threads.Set(2);
        var rows = Enumerable.Range(0, 31 * 31).Select(row => new[] { 20.0 * (row % 31), 20.0 * (row / 31) }).ToArray();
        using (var spline = Spline.Fit(rows.SelectMany(site => site).ToArray(), rows.Select(site => Slope(site[0], site[1])).ToArray()))
        using (var plan = spline.PlanForMap(Map, Error))
        {
            Sample(plan);
            RaiseAHill(plan);
        }
        FitWithOptions();
        Threads.Stop();
        Console.WriteLine("the C# binding passed");
    }

    static void Sample(Plan plan)
    {
        float[] sample = new float[3], heights = new float[6];
        plan.Points(new[] { 123.0, 456.0 }, sample, withGradients: true);
        Check(IsNear(sample[0], Slope(123, 456)) && IsNear(100 * sample[1], 2) && IsNear(100 * sample[2], -1), "a gradient");
        plan.Grid(new Grid(new Double3(0, 600), new Double3(300, -600), 3, 2), heights);
        Check(IsNear(heights[0], Slope(0, 600)) && IsNear(heights[5], Slope(600, 0)), "a grid");
        Check(Refusal(() => plan.Points(Map, sample)).Message.Contains("samples"), "a buffer of the wrong length");
    }

    static void RaiseAHill(Plan plan)
    {
        var packed = plan.Pack();
        byte[] uploaded = packed.Bytes();
        Check(uploaded.Length == 16 * packed.Width * packed.Height && packed.Origin.X == 0, "the texture's size");
        Check(packed.Shader(Language.Hlsl, ShaderFlags.Rgba8, prefix: "ground").Contains("ground_sample"), "the shader");

        double peak = Slope(300, 300) + 15;
        var change = plan.Edit(Edit.Set(480, null, new[] { peak }), Edit.Add(new[] { 310.0, 305.0 }, peak - 5), Edit.Remove(479));
        foreach (var write in change.Writes()) write.Value.CopyTo(uploaded, write.Key);
        Check(!change.IsWhole && uploaded.SequenceEqual(plan.Pack().Bytes()), "the uploaded bytes");
        Check(change.Region[0] < 300 && change.Region[3] > 305 && plan.Range(Map).Highest >= peak, "the region and the range");

        Double3 eye = new Double3(0, 300, peak - 1), east = new Double3(1, 0, 0);
        Hit hit = plan.Raycast(eye, east);
        Check(hit.IsHit && hit.Distance > 270 && hit.Distance < 300 && IsNear(hit.Contact.Position.Z, eye.Z), "the ray");
        Mesh collider = plan.Mesh(Map, 0.25);
        Check(collider.Triangles.Max() == collider.Positions.Length / 3 - 1 && collider.Normals[2] > 0.9, "the collider");
        using (var loaded = Spline.Load(plan.Spline().Save()))
        {
            Check(loaded.Count == 961 && loaded.Sites()[2 * 479] == 310 && loaded.Values()[480] == peak, "the saved model");
        }

        plan.Undo(change);
        Check(!plan.Raycast(eye, east).IsHit, "the undo");
        plan.Draft(Edit.Set(0, new[] { 5.0, 5.0 }, new[] { 90.0 }));
        plan.Settle();
        Check(IsNear(plan.Height(5, 5).Position.Z, 90), "a drag");
    }

    static void FitWithOptions()
    {
        double[] twice = { 0, 0, 4, 0, 0, 3, 4, 0 }, values = { 1, 2, 3, 6 };
        var error = Refusal(() => Spline.Fit(twice, values));
        Check(error.Kind == ErrorKind.Duplicate && error.Rows.SequenceEqual(new long[] { 1, 3 }), "an error's kind and rows");
        var options = new FitOptions { Smoothing = 1e-9, Weights = new double[] { 1, 3, 1, 1 }, Kernel = Kernel.Cubic };
        var weighted = Spline.Fit(twice, values, options);
        Check(weighted.Warnings().Length == 0 && IsNear(weighted.Plan().Height(4, 0).Position.Z, 3), "a weighted mean");
        var nodes = new Grid(new Double3(0, 0), new Double3(1, 1), 5, 4);
        options = new FitOptions { Method = Method.Grid, Grid = nodes, Flags = FitFlags.MeanOfDuplicates };
        Check(IsNear(Spline.Fit(twice, values, options).Plan().Height(4, 0).Position.Z, 4), "a lattice");

        double[] corners = { 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1 };
        var volume = Spline.Fit(corners, new double[] { 0, 0, 0, 1 }, new FitOptions { Dimension = 3 }).Plan();
        Mesh level = volume.LevelSurface(new Grid(new Double3(0, 0, 0), new Double3(0.25, 0.25, 0.25), 5, 5, 5), 0.3);
        Check(level.Positions.Length == 75 && IsNear(level.Positions[74], 0.3), "a level surface");
    }
}
