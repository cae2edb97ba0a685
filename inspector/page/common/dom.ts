type Child = Node | string | false | undefined
type Attributes = Record<string, string | number | boolean | undefined>

function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value))
  }
  // Strings become text nodes, which is what keeps a payload from ever being markup.
  for (const child of children) if (child) element.append(child)
  return element
}

/** A string in the place of attributes is the class. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(
    document.createElement(tag),
    typeof attributes === 'string' ? { class: attributes } : attributes,
    children,
  )
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)
}

const ICONS = {
  pause: 'M5.5 3v10M10.5 3v10',
  play: 'M5 3l8 5-8 5z',
  clear: 'M8 2.5a5.5 5.5 0 100 11 5.5 5.5 0 000-11zM4.2 11.8l7.6-7.6',
  export: 'M8 2.5v7.5M5 7l3 3 3-3M3 13.5h10',
  theme: 'M13.5 9.5A5.75 5.75 0 016.5 2.5a5.75 5.75 0 107 7z',
  map: 'M2 6.5h3v3H2zM11 2.5h3v3h-3zM11 10.5h3v3h-3zM5 8h3M11 4H8v8h3',
  close: 'M4 4l8 8M12 4l-8 8',
  logo: 'M1.5 8h13M4 8V3.5M12 8V3.5M8 8v4.5',
}

export function icon(name: keyof typeof ICONS): SVGElement {
  return svg('svg', { class: 'icon', viewBox: '0 0 16 16', 'aria-hidden': true }, svg('path', { d: ICONS[name] }))
}

export function button(attributes: Attributes, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = h('button', { type: 'button', ...attributes }, ...children)
  element.addEventListener('click', onClick)
  return element
}

/** Replaces the children, and gives the focus to the new one with the same `data-key`. */
export function refill(parent: HTMLElement, children: Child[]): void {
  const focused = parent.contains(document.activeElement) && document.activeElement?.getAttribute('data-key')
  parent.replaceChildren()
  fill(parent, {}, children)
  if (focused) parent.querySelector<HTMLElement>(`[data-key="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true })
}
