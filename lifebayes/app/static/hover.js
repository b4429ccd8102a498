// Show the values of the nearest point of a picture. They come with it, from hover.py.
const REACH = 40; // pixels

export function showValuesOnHover(tip) {
  document.addEventListener("pointermove", ({ target, clientX, clientY }) => {
    tip.hidden = true;
    if (!target.dataset?.points) return;
    target.points ??= JSON.parse(target.dataset.points);
    const box = target.getBoundingClientRect();
    let best = REACH;
    for (const [across, down, words] of target.points) {
      const [x, y] = [box.left + across * box.width, box.top + down * box.height];
      const distance = Math.hypot(x - clientX, y - clientY);
      if (distance >= best) continue;
      best = distance;
      Object.assign(tip, { hidden: false, textContent: words, className: x > innerWidth / 2 ? "leftwards" : "" });
      Object.assign(tip.style, { left: `${x}px`, top: `${y}px` });
    }
  });
}
