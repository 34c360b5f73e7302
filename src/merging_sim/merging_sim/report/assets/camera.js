// What the views from above look at. All runs share it, so that they show the same place.

const CLOSE_UP = 220; // m across a view that shows one vehicle or one merge
const NEAREST = 1; // m across
const DRAG = 5; // px by which a pointer may move in a click

class Camera {
  constructor(onChange) {
    Object.assign(this, { onChange, sight: null, follows: false }); // Without a sight, a view shows its whole road.
  }

  look(sight, follows = false) {
    Object.assign(this, { sight, follows });
    this.onChange();
  }

  // Zoom about a pixel of a view, and then move the picture by some pixels.
  move(view, factor, [x, y] = [view.width / 2, view.height / 2], [right, down] = [0, 0]) {
    const { east, north, across } = view.sight();
    const wider = Math.max(NEAREST, Math.min(across / factor, 2 * view.whole.across));
    const [before, after] = [across / view.width, wider / view.width];
    const [dx, dy] = [x - view.width / 2, y - view.height / 2];
    const sight = { east: east + dx * before - (dx + right) * after, north: north - dy * before + (dy + down) * after };
    this.look({ ...sight, across: wider }, this.follows && !right && !down);
  }

  // Let the wheel, a drag and a pinch move it. A pointer that is lifted where it came down is a click.
  attach(view, onClick) {
    const { canvas } = view;
    const pointers = new Map();
    let travelled = 0;
    const at = (event) => [event.offsetX, event.offsetY];
    const middle = (points) => [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
    const spread = ([a, b]) => (b ? Math.hypot(a[0] - b[0], a[1] - b[1]) : 1);
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, at(event));
      travelled = 0;
    };
    canvas.onpointermove = (event) => {
      if (!pointers.has(event.pointerId)) return;
      const before = [...pointers.values()];
      const after = [...pointers.set(event.pointerId, at(event)).values()];
      const shift = middle(after).map((value, axis) => value - middle(before)[axis]);
      travelled += Math.hypot(...shift);
      if (travelled > DRAG) this.move(view, spread(after) / spread(before), middle(before), shift);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    // By the second click of a double-click, another vehicle may have driven under the pointer.
    canvas.onclick = (event) => travelled <= DRAG && event.detail < 2 && onClick(...at(event));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.move(view, Math.exp(-event.deltaY / 400), at(event));
    }, { passive: false });
  }
}
