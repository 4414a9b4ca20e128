import init, { Spline } from "thinplate";

init().then(() => postMessage(Spline.fit([0, 0, 1, 0, 0, 1], [1, 2, 3]).save()));
