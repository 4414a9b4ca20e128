import init, { Spline } from "thinplate";
import { Ground } from "thinplate/three";
import * as THREE from "three";

// Rolling ground, from a site every 25 m on a map of 1 km.
await init();
const places = Array.from({ length: 41 * 41 }, (_, row) => [25 * (row % 41) - 500, 25 * Math.floor(row / 41) - 500]);
const heights = places.map(([x, y]) => 40 * Math.sin(x / 130) * Math.cos(y / 90) + 12 * Math.sin((x + 2 * y) / 45));
const plan = Spline.fit(places.flat(), heights).planForMap([-500, -500, 500, 500], 0.02);
const ground = new Ground(plan, { material: new THREE.MeshStandardMaterial({ color: 0x8fa860 }) });

const sun = new THREE.DirectionalLight(0xffffff, 3);
sun.position.set(-700, 350, 200);
Object.assign(sun.shadow.camera, { left: -750, right: 750, bottom: -750, top: 750, far: 2000 });
sun.shadow.normalBias = 3;
sun.castShadow = ground.castShadow = ground.receiveShadow = true;
const scene = new THREE.Scene().add(ground, sun, new THREE.AmbientLight(0xcfe0ff, 0.6));
scene.background = new THREE.Color(0xcfe0ff);
const camera = new THREE.PerspectiveCamera(35, innerWidth / innerHeight, 10, 5000);
camera.position.set(400, 750, 1350);
camera.lookAt(0, -60, 0);
const renderer = new THREE.WebGLRenderer({ antialias: true });
renderer.shadowMap.enabled = true;
renderer.setSize(innerWidth, innerHeight);
document.body.append(renderer.domElement);
renderer.render(scene, camera);

/** @type {import("thinplate").Change[]} */
const history = [];

/** @param {import("thinplate").Change} change */
function show(change) {
  ground.update(change);
  renderer.render(scene, camera);
  return change;
}

onclick = ({ clientX, clientY }) => {
  const raycaster = new THREE.Raycaster();
  raycaster.setFromCamera(new THREE.Vector2((2 * clientX) / innerWidth - 1, 1 - (2 * clientY) / innerHeight), camera);
  const [hit] = raycaster.intersectObject(ground);
  if (!hit) return;
  const centre = ground.worldToPlan(hit.point);
  const edits = places.flatMap(([x, y], row) => {
    const share = 1 - (Math.hypot(x - centre.x, y - centre.y) / 120) ** 2;
    return share > 0 ? [{ kind: /** @type {const} */ ("set"), row, values: [plan.height(x, y) + 70 * share ** 2] }] : [];
  });
  history.push(show(plan.edit(edits)));
};

onkeydown = ({ key }) => {
  const last = key.toLowerCase() === "z" && history.pop();
  if (last) show(plan.undo(last));
};
