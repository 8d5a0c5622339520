import { expect } from '@playwright/test';

/** Pairs of controls that are drawn over one another. */
const collisions = (page) =>
  page.evaluate(() => {
    const controls = [
      ...document.querySelectorAll('.fui-Input, .fui-Select, .fui-Button, .fui-Checkbox, .fui-Field__label'),
    ].filter((each) => !each.closest('[inert]'));
    // What is scrolled out of one pane lies unseen under the next, so only controls of one pane are compared.
    const paneOf = (each) => (!each || getComputedStyle(each).overflowY === 'auto' ? each : paneOf(each.parentElement));
    const overlap = (one, other) =>
      Math.min(one.right, other.right) - Math.max(one.left, other.left) > 1 &&
      Math.min(one.bottom, other.bottom) - Math.max(one.top, other.top) > 1;
    return controls.flatMap((one, index) =>
      controls
        .slice(index + 1)
        .filter((other) => !one.contains(other) && paneOf(one) === paneOf(other))
        .filter((other) => overlap(one.getBoundingClientRect(), other.getBoundingClientRect()))
        .map((other) => [one, other].map(({ textContent, className }) => textContent || className)),
    );
  });

/** The texts that are wider than their elements. */
const clipped = (page) =>
  page.evaluate(() =>
    [...document.querySelectorAll('button, label, h1, h2, p, [role=columnheader], form')]
      .filter((element) => element.scrollWidth > element.clientWidth + 1 && element.clientWidth > 0)
      .map((element) => element.textContent),
  );

/** Fails the test if controls overlap or a text is cut off. `name` labels the failure. */
export async function checkLayout(page, name) {
  expect({ collisions: await collisions(page), clipped: await clipped(page) }, name).toEqual({
    collisions: [],
    clipped: [],
  });
}
