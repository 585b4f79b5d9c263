from .convex_order import ConvexOrder as ConvexOrder
