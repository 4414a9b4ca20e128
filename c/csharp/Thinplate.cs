// thinplate for C# and Unity. Put this file in your project, and the thinplate_c library beside it, or in Unity under
// Assets/Plugins. It has no unsafe code. thinplate.h documents each call, and says which may run at once.
//
// Arrays hold one row after another: x, y, x, y and so on for 2-D sites. A box is its lowest corner and then its highest.
// Heights are along z, so in Unity swap y and z.

using System;
using System.Collections.Generic;
using System.Runtime.InteropServices;
using System.Text;

namespace Thinplate
{
    public enum ErrorKind { InvalidInput = 1, Degenerate, Duplicate, NotConverged, Tolerance, TooLarge, Format, Internal }
    public enum Method : uint { Default, Spline, Grid, BSpline }
    public enum Kernel : uint { Default, Linear, ThinPlate, Cubic, Quartic, Quintic }
    public enum Language : uint { Wgsl = 1, Glsl, Hlsl, Msl }
    [Flags] public enum FitFlags : uint { None = 0, AutoSmoothing = 1, Auto = 2, Robust = 4, MeanOfDuplicates = 8 }
    [Flags] public enum ShaderFlags : uint { None = 0, Texture = 1, Rgba8 = 2, Argument = 4 }

    public sealed class ThinplateException : Exception
    {
        public ErrorKind Kind { get; }
        /// <summary>The rows of input that it concerns, from 0.</summary>
        public IReadOnlyList<long> Rows { get; }

        internal ThinplateException(ErrorKind kind, string message, params long[] rows) : base(message)
        {
            Kind = kind;
            Rows = rows;
        }
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct Double3
    {
        public double X, Y, Z;
        public Double3(double x, double y, double z = 0) { X = x; Y = y; Z = z; }
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct Contact { public Double3 Position, Normal; }

    [StructLayout(LayoutKind.Sequential)]
    public struct Hit
    {
        int isHit;
        public double Distance;
        public Contact Contact;
        public bool IsHit => isHit != 0;
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct HeightRange { public double Lowest, Highest; }

    /// <summary>Regular samples, with x fastest.</summary>
    [StructLayout(LayoutKind.Sequential)]
    public struct Grid
    {
        UIntPtr columns, rows, layers;
        Double3 first, step;

        public Grid(Double3 first, Double3 step, int columns, int rows = 1, int layers = 1)
        {
            this.first = first;
            this.step = step;
            this.columns = Native.Size(columns);
            this.rows = Native.Size(rows);
            this.layers = Native.Size(layers);
        }
    }

    public sealed class FitOptions
    {
        public int Dimension = 2, Columns = 1;
        public double Smoothing, Tension;
        public double[] Weights;
        public Grid? Grid;
        public Method Method;
        public Kernel Kernel;
        public FitFlags Flags;
    }

    public struct Edit
    {
        internal uint Kind;
        internal int Row;
        internal double[] Site, Values;

        public static Edit Add(double[] site, params double[] values) => new Edit { Kind = 1, Site = site, Values = values };
        /// <summary>What is null stays as it is.</summary>
        public static Edit Set(int row, double[] site, double[] values) => new Edit { Kind = 2, Row = row, Site = site, Values = values };
        /// <summary>The last row takes its number.</summary>
        public static Edit Remove(int row) => new Edit { Kind = 3, Row = row };
    }

    public sealed class Mesh
    {
        public double[] Positions { get; internal set; }
        public float[] Normals { get; internal set; }
        public int[] Triangles { get; internal set; }
    }

    public static class Threads
    {
        public static void Set(int count) => Native.Check(Native.thinplate_set_threads(Native.Size(count)));
        public static void Stop() => Native.thinplate_stop_threads();
    }

    /// <summary>Something in the library's memory. Dispose of it, or in time the garbage collector does.</summary>
    public abstract class Handle : SafeHandle
    {
        internal Handle(IntPtr made) : base(IntPtr.Zero, true) { SetHandle(made); }
        public override bool IsInvalid => handle == IntPtr.Zero;

        /// <summary>Copies from a view, and meanwhile keeps what it points into alive.</summary>
        internal T Read<T>(Func<T> copy)
        {
            bool isHeld = false;
            DangerousAddRef(ref isHeld);
            try { return copy(); } finally { DangerousRelease(); }
        }
    }

    public sealed class Spline : Handle
    {
        readonly Native.SplineData view;

        internal Spline(IntPtr made) : base(made) { Native.Check(Native.thinplate_spline_view(this, out view)); }
        protected override bool ReleaseHandle() { Native.thinplate_spline_free(handle); return true; }

        public static Spline Fit(double[] sites, double[] values, FitOptions options = null)
        {
            options = options ?? new FitOptions();
            int count = Native.Rows(sites, options.Dimension, "sites");
            Native.Require(values, (long)count * options.Columns, "values");
            if (options.Weights != null) Native.Require(options.Weights, count, "weights");
            using (var pins = new Pins())
            {
                var own = new Native.Options
                {
                    Size = Native.Size(Marshal.SizeOf<Native.Options>()), Weights = pins.Add(options.Weights),
                    Smoothing = options.Smoothing, Tension = options.Tension, Grid = pins.Add(options.Grid),
                    Method = options.Method, Kernel = options.Kernel, Flags = options.Flags,
                };
                Native.Check(Native.thinplate_fit(sites, values, Native.Size(count), Native.Size(options.Dimension),
                    Native.Size(options.Columns), ref own, out var made));
                return new Spline(made);
            }
        }

        public static Spline Load(byte[] model) =>
            new Spline(Native.Made(Native.thinplate_spline_load(model, Native.Size(model?.Length ?? 0), out var made), made));
        public byte[] Save() => Native.TakeBytes(Native.thinplate_spline_save(this, out var made), made);

        public int Count => (int)view.Count;
        public int Dimension => (int)view.Dimension;
        public int Columns => (int)view.Columns;
        public double Smoothing => view.Smoothing;
        public double[] Sites() => Read(() => Native.Doubles(view.Sites, Count * Dimension));
        public double[] Values() => Read(() => Native.Doubles(view.Values, Count * Columns));
        public string[] Warnings() => Native.TakeText(Native.thinplate_spline_warnings(this, out var made), made)
            .Split(new[] { '\n' }, StringSplitOptions.RemoveEmptyEntries);

        public Plan Plan(double tolerance = 1e-5) =>
            new Plan(Native.Made(Native.thinplate_plan_new(this, tolerance, out var made), made), this);
        public Plan PlanForMap(double[] map, double error) =>
            new Plan(Native.Made(Native.thinplate_plan_for_map(this, Native.Require(map, 4, "map"), error, out var made), made), this);
    }

    public sealed class Plan : Handle
    {
        readonly int dimension, columns;

        internal Plan(IntPtr made, Spline spline) : base(made) { dimension = spline.Dimension; columns = spline.Columns; }
        protected override bool ReleaseHandle() { Native.thinplate_plan_free(handle); return true; }

        /// <summary>The spline with all edits so far.</summary>
        public Spline Spline() => new Spline(Native.Made(Native.thinplate_plan_spline(this, out var made), made));

        /// <summary>Fills a row for each point: every column's value, and with gradients then every column's gradient.</summary>
        public void Points(double[] points, float[] samples, bool withGradients = false)
        {
            int count = Native.Rows(points, dimension, "points");
            Native.Require(samples, (long)count * columns * (withGradients ? 1 + dimension : 1), "samples");
            Native.Check(withGradients
                ? Native.thinplate_plan_gradients(this, points, Native.Size(count), samples)
                : Native.thinplate_plan_points(this, points, Native.Size(count), samples));
        }

        public void Grid(Grid grid, float[] samples, bool withGradients = false) =>
            Native.Check(Native.thinplate_plan_grid(this, ref grid, withGradients ? 1 : 0, samples, Native.Size(samples?.Length ?? 0)));
        public Contact Height(double x, double y) => Native.Made(Native.thinplate_plan_height(this, x, y, out var own), own);
        public HeightRange Range(double[] region) =>
            Native.Made(Native.thinplate_plan_range(this, Native.Require(region, 4, "region"), out var own), own);
        public Hit Raycast(Double3 origin, Double3 direction, double farthest = double.PositiveInfinity) =>
            Native.Made(Native.thinplate_plan_raycast(this, ref origin, ref direction, farthest, out var own), own);

        public Change Edit(params Edit[] edits) => Revise(edits, false);
        public Change Draft(params Edit[] edits) => Revise(edits, true);
        public Change Settle() => new Change(Native.Made(Native.thinplate_plan_settle(this, out var made), made), dimension);
        public Change Undo(Change change) => new Change(Native.Made(Native.thinplate_plan_undo(this, change, out var made), made), dimension);

        public Mesh Mesh(double[] region, double maxError) =>
            Native.TakeMesh(Native.thinplate_plan_mesh(this, Native.Require(region, 4, "region"), maxError, out var made), made);
        public Mesh LevelSurface(Grid grid, double level) =>
            Native.TakeMesh(Native.thinplate_plan_level_surface(this, ref grid, level, out var made), made);

        public Packed Pack(double[] region = null)
        {
            if (region != null) Native.Require(region, 2 * dimension, "region");
            return new Packed(Native.Made(Native.thinplate_plan_pack(this, region, out var made), made));
        }

        Change Revise(Edit[] edits, bool isDraft)
        {
            using (var pins = new Pins())
            {
                Func<double[], int, string, IntPtr> pin = (numbers, length, name) =>
                    pins.Add(numbers == null ? null : Native.Require(numbers, length, name));
                var own = Array.ConvertAll(edits, edit => new Native.Edit
                {
                    Kind = edit.Kind, Row = Native.Size(edit.Row),
                    Site = pin(edit.Site, dimension, "site"), Values = pin(edit.Values, columns, "values"),
                });
                IntPtr made;
                Native.Check(isDraft
                    ? Native.thinplate_plan_draft(this, own, Native.Size(own.Length), out made)
                    : Native.thinplate_plan_edit(this, own, Native.Size(own.Length), out made));
                return new Change(made, dimension);
            }
        }
    }

    /// <summary>What some edits have changed. Keep it to undo them.</summary>
    public sealed class Change : Handle
    {
        readonly Native.ChangeData view;

        internal Change(IntPtr made, int dimension) : base(made)
        {
            Native.Check(Native.thinplate_change_view(this, out view));
            Region = Native.Doubles(view.Region, 2 * dimension);
        }
        protected override bool ReleaseHandle() { Native.thinplate_change_free(handle); return true; }

        /// <summary>Whether the plan must be packed again. Then there are no writes.</summary>
        public bool IsWhole => view.IsWhole != 0;
        public double[] Region { get; }

        /// <summary>Bytes to copy over the packed plan, each with their offset.</summary>
        public KeyValuePair<int, byte[]>[] Writes() => Read(() =>
        {
            var writes = new KeyValuePair<int, byte[]>[(int)view.WriteCount];
            for (int index = 0; index < writes.Length; index++)
            {
                var own = Marshal.PtrToStructure<Native.Write>(view.Writes + index * Marshal.SizeOf<Native.Write>());
                writes[index] = new KeyValuePair<int, byte[]>(checked((int)own.Offset), Native.Bytes(own.Data, own.Size));
            }
            return writes;
        });
    }

    public sealed class Packed : Handle
    {
        readonly Native.PackedData view;

        internal Packed(IntPtr made) : base(made) { Native.Check(Native.thinplate_packed_view(this, out view)); }
        protected override bool ReleaseHandle() { Native.thinplate_packed_free(handle); return true; }

        /// <summary>Of the RGBA32UI texture. An RGBA8 one is four times as high.</summary>
        public int Width => view.Width;
        public int Height => view.Height;
        public Double3 Origin => view.Origin;
        public byte[] Bytes() => Read(() => Native.Bytes(view.Data, view.Size));

        public string Shader(Language language, ShaderFlags flags = ShaderFlags.None, uint group = 0, uint binding = 0, string prefix = null) =>
            Native.TakeText(Native.thinplate_packed_shader(this, language, flags, group, binding, prefix, out var made), made);
    }

    /// <summary>Keeps objects in place while the library reads them.</summary>
    sealed class Pins : IDisposable
    {
        readonly List<GCHandle> pins = new List<GCHandle>();

        public IntPtr Add(object own)
        {
            if (own == null) return IntPtr.Zero;
            pins.Add(GCHandle.Alloc(own, GCHandleType.Pinned));
            return pins[pins.Count - 1].AddrOfPinnedObject();
        }

        public void Dispose() => pins.ForEach(pin => pin.Free());
    }

    static class Native
    {
#if UNITY_IOS && !UNITY_EDITOR
        const string Library = "__Internal";
#else
        const string Library = "thinplate_c";
#endif
        const CallingConvention C = CallingConvention.Cdecl;

        static Exception Invalid(string message) => new ThinplateException(ErrorKind.InvalidInput, message);

        public static UIntPtr Size(int count)
        {
            if (count < 0) throw Invalid($"a count or a row cannot be {count}");
            return (UIntPtr)(uint)count;
        }

        // The library cannot see where an array ends, so lengths are checked here.
        public static T[] Require<T>(T[] items, long length, string name)
        {
            if (items?.Length != length) throw Invalid($"`{name}` must have {length} numbers, and has {items?.Length ?? 0}");
            return items;
        }

        public static int Rows(double[] numbers, int width, string name)
        {
            if (numbers == null || width < 1 || numbers.Length % width != 0) throw Invalid($"`{name}` must be whole rows of {width}");
            return numbers.Length / width;
        }

        public static void Check(int status)
        {
            if (status == 0) return;
            var message = thinplate_last_error();
            var rows = new List<long>();
            int length = 0;
            while (Marshal.ReadByte(message, length) != 0) length++;
            for (long row; (row = thinplate_last_error_row(Size(rows.Count))) >= 0;) rows.Add(row);
            throw new ThinplateException((ErrorKind)status, Encoding.UTF8.GetString(Bytes(message, Size(length))), rows.ToArray());
        }

        public static T Made<T>(int status, T made) { Check(status); return made; }

        static T[] Copy<T>(IntPtr data, int length, Action<IntPtr, T[], int, int> copy)
        {
            var items = new T[length];
            copy(data, items, 0, length);
            return items;
        }

        public static byte[] Bytes(IntPtr data, UIntPtr size) => Copy<byte>(data, checked((int)(ulong)size), Marshal.Copy);
        public static double[] Doubles(IntPtr data, int length) => Copy<double>(data, length, Marshal.Copy);
        public static string TakeText(int status, IntPtr made) => Encoding.UTF8.GetString(TakeBytes(status, made));

        public static byte[] TakeBytes(int status, IntPtr made)
        {
            try
            {
                Check(thinplate_bytes_view(Made(status, made), out var view));
                return Bytes(view.Data, view.Size);
            }
            finally { thinplate_bytes_free(made); }
        }

        public static Mesh TakeMesh(int status, IntPtr made)
        {
            try
            {
                Check(thinplate_mesh_view(Made(status, made), out var view));
                int numbers = checked(3 * (int)view.VertexCount), corners = checked(3 * (int)view.TriangleCount);
                return new Mesh
                {
                    Positions = Doubles(view.Positions, numbers),
                    Normals = Copy<float>(view.Normals, numbers, Marshal.Copy),
                    Triangles = Copy<int>(view.Triangles, corners, Marshal.Copy),
                };
            }
            finally { thinplate_mesh_free(made); }
        }

        [StructLayout(LayoutKind.Sequential)] public struct Options { public UIntPtr Size; public IntPtr Weights; public double Smoothing, Tension; public IntPtr Grid; public Method Method; public Kernel Kernel; public FitFlags Flags; public uint Reserved; }
        [StructLayout(LayoutKind.Sequential)] public struct Edit { public uint Kind; public UIntPtr Row; public IntPtr Site, Values; }
        [StructLayout(LayoutKind.Sequential)] public struct Write { public UIntPtr Offset, Size; public IntPtr Data; }
        [StructLayout(LayoutKind.Sequential)] public struct BytesData { public IntPtr Data; public UIntPtr Size; }
        [StructLayout(LayoutKind.Sequential)] public struct SplineData { public UIntPtr Count, Dimension, Columns; public IntPtr Sites, Values; public double Smoothing; }
        [StructLayout(LayoutKind.Sequential)] public struct ChangeData { public int IsWhole; public IntPtr Region, Writes; public UIntPtr WriteCount; }
        [StructLayout(LayoutKind.Sequential)] public struct MeshData { public UIntPtr VertexCount, TriangleCount; public IntPtr Positions, Normals, Triangles; }
        [StructLayout(LayoutKind.Sequential)] public struct PackedData { public IntPtr Data; public UIntPtr Size; public int Width, Height; public Double3 Origin; }

        [DllImport(Library, CallingConvention = C)] public static extern IntPtr thinplate_last_error();
        [DllImport(Library, CallingConvention = C)] public static extern long thinplate_last_error_row(UIntPtr index);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_set_threads(UIntPtr count);
        [DllImport(Library, CallingConvention = C)] public static extern void thinplate_stop_threads();
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_bytes_view(IntPtr bytes, out BytesData view);
        [DllImport(Library, CallingConvention = C)] public static extern void thinplate_bytes_free(IntPtr bytes);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_fit(double[] sites, double[] values, UIntPtr count, UIntPtr dimension, UIntPtr columns, ref Options options, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_spline_view(Handle spline, out SplineData view);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_spline_warnings(Handle spline, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_spline_save(Handle spline, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_spline_load(byte[] data, UIntPtr size, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern void thinplate_spline_free(IntPtr spline);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_new(Handle spline, double tolerance, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_for_map(Handle spline, double[] map, double error, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_spline(Handle plan, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_points(Handle plan, double[] points, UIntPtr count, [Out] float[] samples);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_gradients(Handle plan, double[] points, UIntPtr count, [Out] float[] samples);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_grid(Handle plan, ref Grid grid, int withGradients, [Out] float[] samples, UIntPtr length);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_height(Handle plan, double x, double y, out Contact contact);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_range(Handle plan, double[] region, out HeightRange range);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_raycast(Handle plan, ref Double3 origin, ref Double3 direction, double farthest, out Hit hit);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_edit(Handle plan, Edit[] edits, UIntPtr count, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_draft(Handle plan, Edit[] edits, UIntPtr count, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_settle(Handle plan, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_undo(Handle plan, Handle change, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_mesh(Handle plan, double[] region, double maxError, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_level_surface(Handle plan, ref Grid grid, double level, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_plan_pack(Handle plan, double[] region, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern void thinplate_plan_free(IntPtr plan);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_change_view(Handle change, out ChangeData view);
        [DllImport(Library, CallingConvention = C)] public static extern void thinplate_change_free(IntPtr change);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_mesh_view(IntPtr mesh, out MeshData view);
        [DllImport(Library, CallingConvention = C)] public static extern void thinplate_mesh_free(IntPtr mesh);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_packed_view(Handle packed, out PackedData view);
        [DllImport(Library, CallingConvention = C)] public static extern int thinplate_packed_shader(Handle packed, Language language, ShaderFlags flags, uint group, uint binding, string prefix, out IntPtr made);
        [DllImport(Library, CallingConvention = C)] public static extern void thinplate_packed_free(IntPtr packed);
    }
}
